// The network as it is.

import { readNetSetting } from "../linux/sysctl.ts";
import { finishTools } from "../linux/tool.ts";
import {
  type ByFamily,
  FAMILIES,
  type Family,
  type Firewall,
  parseSaved,
  type Saved,
  startSave,
} from "./firewall.ts";
import { type Links, parseLinks, type PolicyRule, startLinks, startPolicyRules } from "./links.ts";

/** A firewall with all that it holds. */
export interface ObservedFirewall extends Firewall {
  saved: Saved;
}

/** The host's interfaces, routes and firewalls. */
export interface Observed extends Links {
  firewalls: ObservedFirewall[];
  policyRules: ByFamily<PolicyRule[]>;
}

/** IPv4 and, if the kernel has it, IPv6. */
export function kernelFamilies(): readonly Family[] {
  const hasIpv6 = readNetSetting("ipv6/conf/all/forwarding") !== undefined;
  return hasIpv6 ? FAMILIES : ["iptables"];
}

/** The firewalls of those back ends, in the order of `kernelFamilies`. */
export function firewallsOf(backEnds: readonly string[]): Firewall[] {
  return [...new Set(backEnds)].flatMap((backEnd) =>
    kernelFamilies().map((family) => ({ family, backEnd }))
  );
}

/** Reads the network, and the firewalls of those back ends. */
export function observe(backEnds: readonly string[]): Observed {
  const firewalls = firewallsOf(backEnds);
  const families = kernelFamilies();
  const [links, ...outputs] = finishTools([
    startLinks(),
    ...families.map(startPolicyRules),
    ...firewalls.map(startSave),
  ]);
  const [rules, rules6 = "[]"] = outputs.slice(0, families.length);
  const saved = outputs.slice(families.length);

  return {
    ...parseLinks(links),
    policyRules: { iptables: JSON.parse(rules), ip6tables: JSON.parse(rules6) },
    firewalls: firewalls.map((each, index) => ({ ...each, saved: parseSaved(saved[index]) })),
  };
}
