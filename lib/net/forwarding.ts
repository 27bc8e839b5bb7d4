// Whether the host forwards packets. Writing `ip_forward` also overwrites each interface's own switch, and
// `accept_redirects`, so those are kept with it.

import { readDir } from "../linux/files.ts";
import { readNetSetting, writeNetSetting } from "../linux/sysctl.ts";

/** Settings below `/proc/sys/net`, in the order to write them back. */
export type Settings = Record<string, string>;

const SWITCH = "ipv4/ip_forward";

/** Whether forwarding is on. */
export function isForwarding(): boolean {
  return readNetSetting(SWITCH) === "1";
}

/** What turning forwarding on would overwrite; undefined if it is on. */
export function settingsAtStake(): Settings | undefined {
  if (isForwarding()) return undefined;
  const each = readDir("/proc/sys/net/ipv4/conf").filter((name) => name !== "all").map((name) =>
    `ipv4/conf/${name}/forwarding`
  );
  return Object.fromEntries(
    [SWITCH, "ipv4/conf/all/accept_redirects", ...each].map((
      name,
    ) => [name, readNetSetting(name) ?? "0"]),
  );
}

/** The interfaces that forward by their own switch in those settings. */
export function routersIn(settings: Settings): string[] {
  return Object.entries(settings).flatMap(([name, value]) =>
    value === "1" && /^ipv4\/conf\/(?!default\/)([\w.-]+)\/forwarding$/.exec(name)?.[1] || []
  );
}

/** Turns forwarding on. */
export function startForwarding(): void {
  writeNetSetting(SWITCH, "1");
}

/** Writes back what `settingsAtStake` has found. */
export function restoreSettings(settings: Settings): void {
  for (const [name, value] of Object.entries(settings)) writeNetSetting(name, value);
}
