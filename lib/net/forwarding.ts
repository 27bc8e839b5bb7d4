// Whether the host forwards packets. Turning that on overwrites other settings, so those are kept
// with it.

import { readDir } from "../linux/files.ts";
import { readNetSetting, writeNetSetting } from "../linux/sysctl.ts";
import type { Family } from "./firewall.ts";

/** Settings below `/proc/sys/net`, in the order to write them back. */
export type ForwardingSettings = Record<string, string>;

/** Each family's switch. */
export const SWITCH = { iptables: "ipv4/ip_forward", ip6tables: "ipv6/conf/all/forwarding" };

/** The settings by which one interface forwards while the switch is off. */
const INTERFACE_SWITCH =
  /^(?:ipv4\/conf\/([\w.-]+)\/forwarding|ipv6\/conf\/([\w.-]+)\/force_forwarding)$/;

/** Whether forwarding is on. */
export function isForwarding(family: Family): boolean {
  return readNetSetting(SWITCH[family]) === "1";
}

function ofEachInterface(folder: string, settings: readonly string[]): string[] {
  const interfaces = readDir(`/proc/sys/net/${folder}`).filter((name) => name !== "all");
  return settings.flatMap((setting) => interfaces.map((name) => `${folder}/${name}/${setting}`));
}

/** What turning forwarding on would overwrite; undefined if it is on, or the kernel lacks it. */
export function settingsAtStake(family: Family): ForwardingSettings | undefined {
  if (readNetSetting(SWITCH[family]) !== "0") return undefined;

  const others = family === "iptables"
    ? ["ipv4/conf/all/accept_redirects", ...ofEachInterface("ipv4/conf", ["forwarding"])]
    : ofEachInterface("ipv6/conf", ["forwarding", "force_forwarding", "accept_ra"]);
  const settings = [SWITCH[family], ...others].map((name) => [name, readNetSetting(name)]);
  return Object.fromEntries(settings.filter(([, value]) => value !== undefined));
}

/** The interfaces that forward by their own switch in those settings. */
export function routersIn(sysctls: ForwardingSettings): string[] {
  return Object.keys(sysctls)
    .filter((name) => sysctls[name] === "1")
    .flatMap((name) => INTERFACE_SWITCH.exec(name)?.slice(1) ?? [])
    .filter((name) => name !== undefined && name !== "default");
}

/**
 * IPv6's switch makes every interface a router's, which drops the default route that it has from
 * advertisements, unless `accept_ra` is 2. Forwarding needs the switch alone, so each interface is
 * then made a host's again.
 */
function startForwarding6(): void {
  const { [SWITCH.ip6tables]: _off, ...others } = settingsAtStake("ip6tables") ?? {};
  for (const [name, value] of Object.entries(others)) {
    if (name.endsWith("/accept_ra") && value === "1") writeNetSetting(name, "2");
  }

  writeNetSetting(SWITCH.ip6tables, "1");
  restoreSettings(others);
}

/** Turns forwarding on. */
export function startForwarding(family: Family): void {
  if (family === "iptables") writeNetSetting(SWITCH.iptables, "1");
  else startForwarding6();
}

/** Writes back what `settingsAtStake` has found. */
export function restoreSettings(sysctls: ForwardingSettings): void {
  for (const [name, value] of Object.entries(sysctls)) writeNetSetting(name, value);
}
