// The network as it is.

import { readNetSetting } from "../linux/sysctl.ts";
import { finishTools } from "../linux/tool.ts";
import { type Family, type Firewall, parseSaved, type Saved, startSave } from "./firewall.ts";
import { type Links, parseLinks, startLinks } from "./links.ts";

/** A firewall with all that it holds. */
export interface ObservedFirewall extends Firewall {
  saved: Saved;
}

/** The host's interfaces, routes and firewalls. */
export interface Observed extends Links {
  firewalls: ObservedFirewall[];
}

/** The firewalls of those back ends: for each, IPv4's and then, if the kernel has it, IPv6's. */
export function firewallsOf(backEnds: readonly string[]): Firewall[] {
  const hasIpv6 = readNetSetting("ipv6/conf/all/forwarding") !== undefined;
  const families: Family[] = hasIpv6 ? ["iptables", "ip6tables"] : ["iptables"];

  return [...new Set(backEnds)].flatMap((backEnd) =>
    families.map((family) => ({ family, backEnd }))
  );
}

/** Reads the network, and the firewalls of those back ends. */
export function observe(backEnds: readonly string[]): Observed {
  const firewalls = firewallsOf(backEnds);
  const [links, ...saved] = finishTools([startLinks(), ...firewalls.map(startSave)]);

  return {
    ...parseLinks(links),
    firewalls: firewalls.map((each, index) => ({ ...each, saved: parseSaved(saved[index]) })),
  };
}
