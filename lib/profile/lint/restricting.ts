// Which lines can only take something away from a sandbox.

import type { Line } from "../../shared/profile_reader/lines.ts";

/**
 * The directives of which one more line opens nothing. Lists that add up or replace each other are
 * not among them, and neither is `whitelist`.
 */
export const RESTRICTING_DIRECTIVES: readonly string[] = [
  ...["blacklist", "blacklist-nolog", "nowhitelist", "read-only", "noexec", "disable-mnt"],
  ...["private-cache", "private-dev", "private-tmp", "machine-id", "ipc-namespace"],
  ...["nogroups", "nonewprivs", "noroot", "memory-deny-write-execute", "seccomp.block-secondary"],
  ...["no3d", "nodbus", "nodvd", "noinput", "noprinters", "nosound", "notv", "nou2f", "novideo"],
];

/** Whole lines of that kind, whose directive has other forms. */
export const RESTRICTING_LINES: readonly string[] = [
  ...["net none", "x11 none", "dbus-user none", "dbus-system none"],
  ...["caps.drop all", "seccomp", "netfilter", "apparmor"],
];

/** Whether a line can only take something away. */
export function onlyRestricts({ name, text }: Line): boolean {
  return RESTRICTING_DIRECTIVES.includes(name) || RESTRICTING_LINES.includes(text);
}
