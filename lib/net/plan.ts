// The network that a config asks for. Nothing here looks at the machine.

import { Failure } from "../failure.ts";
import type { Config } from "./config.ts";
import { filterChains, ipv6Chains } from "./filter_chains.ts";
import { planDnsPaths } from "./name_servers.ts";
import { natChains } from "./nat_chains.ts";
import { printChains, type PrintedChains } from "./rule.ts";

/** All that `up` makes. It is kept in the state, so that a failed change can be taken back. */
export interface Plan {
  bridge: string;
  address: string;
  backEnd: string;
  /** Whether the host has to forward packets. */
  forwards: boolean;
  rules: PrintedChains;
  rules6: PrintedChains;
}

/** What a plan depends on, of the host. */
export interface Surroundings {
  defaultUplink: string | undefined;
  /** The IPv4 name servers of its resolv.conf. */
  resolvers: string[];
  backEnd: string;
  /** The interfaces that forwarded packets before firedoor came; undefined if all did. */
  routers: string[] | undefined;
}

/** Plans a config's network. */
export function planNetwork(config: Config, host: Surroundings): Plan {
  const { bridge, jails, file } = config;
  const uplink = bridge.uplink ?? host.defaultUplink;
  const online = jails.find(({ internet }) => internet);
  if (online && !uplink) {
    throw new Failure(
      `cannot give ${online.name} the internet: this host has no default route; ` +
        `set uplink in ${file}`,
    );
  }

  const dnsPaths = planDnsPaths(config, host.resolvers);
  const publishes = jails.some(({ publish }) => publish.length > 0);
  const forwards = publishes || online !== undefined || dnsPaths.length > 0;

  const chains = [
    ...filterChains(config, { uplink, dnsPaths, routers: forwards ? host.routers : undefined }),
    ...natChains(config, { dnsPaths, forwards }),
  ];
  return {
    bridge: bridge.name,
    address: bridge.address,
    backEnd: bridge.iptables ?? host.backEnd,
    forwards,
    rules: printChains(chains),
    rules6: printChains(ipv6Chains(bridge.name)),
  };
}
