// Whether the host forwards packets. Writing `ip_forward` also overwrites each interface's own
// switch, and `accept_redirects`, so those are kept with it.

import { readDir } from "../linux/files.ts";
import { readNetSetting, writeNetSetting } from "../linux/sysctl.ts";

/** Settings below `/proc/sys/net`, in the order to write them back. */
export type ForwardingSettings = Record<string, string>;

const SWITCH = "ipv4/ip_forward";
const INTERFACE_SWITCH = /^ipv4\/conf\/(?!default\/)([\w.-]+)\/forwarding$/;

/** Whether forwarding is on. */
export function isForwarding(): boolean {
  return readNetSetting(SWITCH) === "1";
}

/** What turning forwarding on would overwrite; undefined if it is on. */
export function settingsAtStake(): ForwardingSettings | undefined {
  if (isForwarding()) return undefined;

  const interfaceSwitches = readDir("/proc/sys/net/ipv4/conf")
    .filter((name) => name !== "all")
    .map((name) => `ipv4/conf/${name}/forwarding`);
  const names = [SWITCH, "ipv4/conf/all/accept_redirects", ...interfaceSwitches];
  return Object.fromEntries(names.map((name) => [name, readNetSetting(name) ?? "0"]));
}

/** The interfaces that forward by their own switch in those settings. */
export function routersIn(sysctls: ForwardingSettings): string[] {
  return Object.keys(sysctls)
    .filter((name) => sysctls[name] === "1")
    .flatMap((name) => INTERFACE_SWITCH.exec(name)?.[1] ?? []);
}

/** Turns forwarding on. */
export function startForwarding(): void {
  writeNetSetting(SWITCH, "1");
}

/** Writes back what `settingsAtStake` has found. */
export function restoreSettings(sysctls: ForwardingSettings): void {
  for (const [name, value] of Object.entries(sysctls)) writeNetSetting(name, value);
}
