// The host's interfaces and routes, and which of the interfaces are ours.

import type { Descriptor } from "../linux/descriptor.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import { hardwareAddress, isPortName, MARKS } from "./address.ts";
import type { Family } from "./firewall.ts";
import type { Plan } from "./plan.ts";

/** An interface, as `ip -json -details address` gives it. */
export interface Link {
  ifname: string;
  address?: string;
  group?: string;
  flags: string[];
  master?: string;
  linkinfo?: {
    info_kind?: string;
    info_slave_data?: { hairpin?: boolean };
    info_data?: { nf_call_iptables?: number; nf_call_ip6tables?: number };
  };
  addr_info: { family: string; local: string; prefixlen: number }[];
}

/** A route of any table and family, as `ip -json -details route` gives it. */
export interface Route {
  type: string;
  table: string;
  dst: string;
  dev?: string;
  metric?: number;
  nexthops?: { dev: string }[];
  /** Every IPv6 route has this, and no other. */
  pref?: string;
}

/** A rule, as `ip -json -details rule` gives it. */
export interface PolicyRule {
  priority: number;
  protocol?: string;
  not?: null;
  dst?: string;
  dstlen?: number;
  iif?: string;
  fwmark?: string;
  fwmask?: string;
  table?: string;
  goto?: number;
  action?: string;
}

/** The host's interfaces and routes. */
export interface Links {
  links: Link[];
  routes: Route[];
}

/** The option of `ip` for each family. */
export const IP_FLAG = { iptables: "-4", ip6tables: "-6" } as const;

/** Starts `ip` on some commands, if there are any. It gets `flags`, and holds `keep` open. */
export function startIp(
  commands: readonly string[],
  { flags = [], keep }: { flags?: readonly string[]; keep?: Descriptor[] } = {},
): () => string {
  if (commands.length === 0) return () => "";

  const argv = [requireTool("ip", "iproute2"), ...flags, "-batch", "-"];
  return startTool(argv, commands.join("\n") + "\n", keep);
}

/** Starts to read the network. Pass the output to `parseLinks`. */
export function startLinks(): () => string {
  return startIp(["address show", "route show table all"], { flags: ["-json", "-details"] });
}

/** Starts to read a family's policy rules, as a JSON list of `PolicyRule`. */
export function startPolicyRules(family: Family): () => string {
  return startIp(["rule show"], { flags: [IP_FLAG[family], "-json", "-details", "-Numeric"] });
}

/** Parses what `startLinks` has read. */
export function parseLinks(output: string): Links {
  const [links, routes = []] = output.trim().split("\n").map((line) => JSON.parse(line));
  return { links, routes };
}

/** The routes of one family. */
export function routesOf({ routes }: Links, family: Family): Route[] {
  return routes.filter(({ pref }) => (pref !== undefined) === (family === "ip6tables"));
}

/** The IPv4 routes of the main table. */
export function mainRoutes(host: Links): Route[] {
  return routesOf(host, "iptables").filter(({ table }) => table === "main");
}

/** The interface of the default route. */
export function defaultUplink(host: Links): string | undefined {
  const defaults = mainRoutes(host).filter(({ dst }) => dst === "default");
  const [best] = defaults.sort((a, b) => (a.metric ?? 0) - (b.metric ?? 0));
  return best?.dev ?? best?.nexthops?.[0].dev;
}

/**
 * The interface group that marks our bridge: "fire" in ASCII. The kernel gives no group by itself.
 * Unlike an alias, a group is set as the interface is made, so no crash leaves a bridge of ours
 * that looks foreign.
 */
export const BRIDGE_GROUP = "1718186597";

/** Whether the traffic between a bridge's ports goes through both firewalls. */
export function isFiltered({ linkinfo }: Link): boolean {
  return Boolean(linkinfo?.info_data?.nf_call_iptables && linkinfo.info_data.nf_call_ip6tables);
}

/** Whether firedoor has made a bridge. `applied` is the plan that was last carried out. */
export function isOurBridge(link: Link, applied: Plan | undefined): boolean {
  if (link.linkinfo?.info_kind !== "bridge") return false;
  if (link.group === BRIDGE_GROUP) return true;

  // Release 0.1.0 set no group. Its bridge's hardware address spells out the IPv4 address that it
  // was made with.
  const spellsItsAddress = addressesOf(link).some((each) =>
    hardwareAddress("bridge", each) === link.address
  );
  const isAsRecorded = Boolean(applied?.bridges.some(({ name }) => name === link.ifname)) &&
    isFiltered(link);
  return spellsItsAddress || (isAsRecorded && Boolean(link.address?.startsWith(MARKS.bridge)));
}

/**
 * Whether firedoor has made a jail's link. A container's random address may start as ours do, but
 * not its name.
 */
export function isOurPort({ ifname, address, linkinfo }: Link): boolean {
  return linkinfo?.info_kind === "veth" && isPortName(ifname) &&
    Boolean(address?.startsWith(MARKS.port));
}

/** An interface's addresses of IPv4, or of `inet6`, with their prefix lengths. */
export function addressesOf(link: Link, kind: "inet" | "inet6" = "inet"): string[] {
  return link.addr_info
    .filter(({ family }) => family === kind)
    .map(({ local, prefixlen }) => `${local}/${prefixlen}`);
}
