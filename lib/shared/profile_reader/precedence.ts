// Which line holds, where several lines set one thing. It is seldom simply the last.

import { knownNames } from "./checks/kernel_names.ts";
import type { Entry, Profile } from "./resolve.ts";
import type { ActiveDirectives } from "./active_directives.ts";

/** How firejail limits capabilities, and the line that decides it. */
export type CapabilityRule =
  | { kind: "unlimited" }
  | { kind: "none" | "default"; entry: Entry }
  | { kind: "drop" | "keep"; entry: Entry; names: string[] };

/** What the line `caps` drops. */
const DEFAULT_FILTER =
  "sys_module sys_rawio sys_boot sys_nice sys_tty_config syslog mknod sys_admin".split(" ");

/** What firejail takes from root, unless the profile has a `caps.keep` line. */
const UNLESS_KEPT = ["dac_override", "dac_read_search"];

/**
 * The rule that holds. `caps.drop all` outranks a list, and a list outranks `caps`, wherever they
 * stand.
 */
export function capabilityRule(directives: ActiveDirectives): CapabilityRule {
  const dropAll = directives.last("caps.drop", "all");
  if (dropAll) return { kind: "none", entry: dropAll };

  // Both directives fill one list. The last line gives the names, and any caps.drop makes them the
  // ones to drop.
  const list = directives.inOrder("caps.drop", "caps.keep").at(-1);
  if (list) {
    const names = list.line.value.split(",").filter(Boolean);
    return { kind: directives.last("caps.drop") ? "drop" : "keep", entry: list, names };
  }

  const filter = directives.last("caps");
  return filter ? { kind: "default", entry: filter } : { kind: "unlimited" };
}

/** The capabilities that are left to root's program. */
export function heldCapabilities(profile: Profile, directives: ActiveDirectives): string[] {
  const rule = capabilityRule(directives);
  if (rule.kind === "none") return [];
  if (rule.kind === "keep") return rule.names;

  const dropped = directives.last("caps.keep") ? [] : [...UNLESS_KEPT];
  if (rule.kind === "drop") dropped.push(...rule.names);
  if (rule.kind === "default") dropped.push(...DEFAULT_FILTER);

  const known = knownNames("capability", profile.context.version);
  return [...known].filter((name) => !dropped.includes(name));
}

/**
 * The line that makes the one filter of system calls. A bare `seccomp` does not undo an earlier
 * line's list.
 */
export function seccompLine(directives: ActiveDirectives): Entry | undefined {
  const withList = directives.all("seccomp").findLast(({ line }) => line.value);
  return directives.last("seccomp.keep") ?? directives.last("seccomp.drop") ?? withList ??
    directives.last("seccomp");
}

/**
 * The `x11` line that holds. Firejail starts a server at the first line that asks, and `none` hides
 * even that one.
 */
export function x11Line(directives: ActiveDirectives): Entry | undefined {
  const ownServer = directives.all("x11").find(({ line }) => line.value !== "xorg");
  return directives.last("x11", "none") ?? ownServer ?? directives.last("x11");
}

const LIMIT_DIRECTIVE = /^(?:rlimit-.*|timeout|cpu|nice)$/;

/**
 * The lines that limit resources: the last of each directive, but every `cpu` line, since those add
 * up.
 */
export function limitLines({ entries }: Profile, directives: ActiveDirectives): Entry[] {
  const holds = (entry: Entry) =>
    entry.line.name === "cpu" || entry === directives.last(entry.line.name);
  return entries.filter((entry) => LIMIT_DIRECTIVE.test(entry.line.name) && holds(entry));
}

/** A line that does nothing, and the line of another kind that outranks it. */
export interface Outranked {
  entry: Entry;
  by: Entry;
}

/** The lines on capabilities and system calls whose loss the profile's writer would not expect. */
export function findOutranked(directives: ActiveDirectives): Outranked[] {
  const found: Outranked[] = [];
  const add = (entries: readonly Entry[], by: Entry) => {
    for (const entry of entries) found.push({ entry, by });
  };

  const rule = capabilityRule(directives);
  if (rule.kind === "none") add(directives.all("caps.keep"), rule.entry);
  if (rule.kind === "drop") add(directives.all("caps"), rule.entry);

  const filter = seccompLine(directives);
  if (filter?.line.name === "seccomp.drop") add(directives.all("seccomp"), filter);
  if (filter?.line.name === "seccomp.keep") {
    add(directives.inOrder("seccomp", "seccomp.drop"), filter);
  }

  return found;
}
