// The host's network, as the configs that are up ask for it. Nothing here looks at the machine.

import { type ByFamily, byFamily, type Family } from "./firewall.ts";
import { type GuardRule, planGuard } from "./guard.ts";
import type { HostRoutes } from "./host_routes.ts";
import { ipv4Part, ipv6Part, needsForwarding, type Network } from "./network.ts";
import { filterChains } from "./rules/filter_chains.ts";
import { natChains } from "./rules/nat_chains.ts";
import { printChains, type PrintedChains } from "./rules/rule.ts";
import { stampChains } from "./rules/stamp_chains.ts";

/** A bridge to make. */
export interface PlannedBridge {
  name: string;
  address: string;
  /** Undefined if no jail on it has IPv6. */
  address6?: string;
}

/** What is planned for IPv4, or for IPv6. */
export interface FamilyPlan {
  /** Whether the host has to forward packets. */
  forwards: boolean;
  rules: PrintedChains;
  guard: GuardRule[];
  host: HostRoutes;
}

/** All that `up` makes. It is kept in the state, so that a failed change can be taken back. */
export interface Plan {
  /** Empty in the state of release 0.1.0, which has one bridge and kept only its rules. */
  networks: Network[];
  bridges: PlannedBridge[];
  backEnd: string;
  families: ByFamily<FamilyPlan>;
  /** The links of the jails that run, or have run since the network came up. */
  usedLinks: string[];
}

/** What a plan depends on, of the host. */
export interface HostFacts {
  /** The back end to use if no config names one. */
  backEnd: string;
  /** The names of its interfaces. A jail of ours runs if its link is among them. */
  links: readonly string[];
  /** Those of the last plan. */
  usedLinks: readonly string[];
  routes: ByFamily<HostRoutes>;
  /** The interfaces that forwarded packets before firedoor came; undefined if all did. */
  routers: ByFamily<string[] | undefined>;
}

/** The parts of some networks that are of one family. */
export function partsOf(networks: readonly Network[], family: Family): Network[] {
  if (family === "iptables") return networks.map(ipv4Part);
  return networks.flatMap((network) => ipv6Part(network) ?? []);
}

function planFamily(all: readonly Network[], family: Family, host: HostFacts): FamilyPlan {
  const networks = partsOf(all, family);
  const forwards = networks.some(needsForwarding);
  const routers = forwards ? host.routers[family] : undefined;

  const open = networks.map(({ bridge }) => bridge);
  const closedBridges = all.map(({ bridge }) => bridge).filter((name) => !open.includes(name));
  // Where no jail of ours has run, the user may start one with firejail alone.
  const hasEnded = (link: string) => host.usedLinks.includes(link) && !host.links.includes(link);
  const absent = networks.flatMap(({ jails }) => jails)
    .filter(({ hasCommand, link, publish }) => hasCommand && publish.length > 0 && hasEnded(link))
    .map(({ ip }) => ip);

  const chains = [
    ...filterChains(networks, { closedBridges, absent, routers }),
    ...stampChains(networks),
    ...natChains(networks),
  ];
  const guard = planGuard(networks, routers);
  return { forwards, rules: printChains(chains), guard, host: host.routes[family] };
}

/** Plans the host for some networks, of which there is at least one. */
export function planHost(networks: Network[], host: HostFacts): Plan {
  const bridges = networks.map((network) => ({
    name: network.bridge,
    address: network.address,
    address6: ipv6Part(network)?.address,
  }));

  const usedLinks = networks.flatMap(({ jails }) => jails)
    .filter(({ hasCommand }) => hasCommand)
    .map(({ link }) => link)
    .filter((link) => host.links.includes(link) || host.usedLinks.includes(link));

  return {
    networks,
    usedLinks,
    bridges,
    backEnd: networks.find(({ backEnd }) => backEnd)?.backEnd ?? host.backEnd,
    families: byFamily((family) => planFamily(networks, family, host)),
  };
}
