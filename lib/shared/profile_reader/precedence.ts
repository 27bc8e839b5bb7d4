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

/** The rule that holds. `caps.drop all` outranks a list, and a list outranks `caps`, wherever they stand. */
export function capabilityRule(settings: ActiveDirectives): CapabilityRule {
  const dropAll = settings.last("caps.drop", "all");
  if (dropAll) return { kind: "none", entry: dropAll };

  // Both directives fill one list. The last line gives the names, and any caps.drop makes them the ones to drop.
  const list = settings.inOrder("caps.drop", "caps.keep").at(-1);
  if (list) {
    const names = list.line.value.split(",").filter(Boolean);
    return { kind: settings.last("caps.drop") ? "drop" : "keep", entry: list, names };
  }

  const filter = settings.last("caps");
  return filter ? { kind: "default", entry: filter } : { kind: "unlimited" };
}

/** The capabilities that are left to root's program. */
export function heldCapabilities({ context }: Profile, settings: ActiveDirectives): string[] {
  const rule = capabilityRule(settings);
  if (rule.kind === "none") return [];
  if (rule.kind === "keep") return rule.names;

  const dropped = settings.last("caps.keep") ? [] : [...UNLESS_KEPT];
  if (rule.kind === "drop") dropped.push(...rule.names);
  if (rule.kind === "default") dropped.push(...DEFAULT_FILTER);
  return [...knownNames("capability", context.version)].filter((name) => !dropped.includes(name));
}

/** The line that makes the one filter of system calls. A bare `seccomp` does not undo an earlier line's list. */
export function seccompLine(settings: ActiveDirectives): Entry | undefined {
  const withList = settings.all("seccomp").findLast(({ line }) => line.value);
  return settings.last("seccomp.keep") ?? settings.last("seccomp.drop") ?? withList ??
    settings.last("seccomp");
}

/** The `x11` line that holds. Firejail starts a server at the first line that asks, and `none` hides even that one. */
export function x11Line(settings: ActiveDirectives): Entry | undefined {
  const ownServer = settings.all("x11").find(({ line }) => line.value !== "xorg");
  return settings.last("x11", "none") ?? ownServer ?? settings.last("x11");
}

const LIMIT = /^(?:rlimit-.*|timeout|cpu|nice)$/;

/** The lines that limit resources: the last of each directive, but every `cpu` line, since those add up. */
export function limitLines({ entries }: Profile, settings: ActiveDirectives): Entry[] {
  const holds = (entry: Entry) =>
    entry.line.name === "cpu" || entry === settings.last(entry.line.name);
  return entries.filter((entry) => LIMIT.test(entry.line.name) && holds(entry));
}

/** A line that does nothing, and the line of another kind that outranks it. */
export interface Outranked {
  entry: Entry;
  by: Entry;
}

/** The lines on capabilities and system calls whose loss the profile's writer would not expect. */
export function findOutranked(settings: ActiveDirectives): Outranked[] {
  const found: Outranked[] = [];
  const add = (entries: readonly Entry[], by: Entry) =>
    found.push(...entries.map((entry) => ({ entry, by })));

  const rule = capabilityRule(settings);
  if (rule.kind === "none") add(settings.all("caps.keep"), rule.entry);
  if (rule.kind === "drop") add(settings.all("caps"), rule.entry);

  const filter = seccompLine(settings);
  if (filter?.line.name === "seccomp.drop") add(settings.all("seccomp"), filter);
  if (filter?.line.name === "seccomp.keep") {
    add(settings.inOrder("seccomp", "seccomp.drop"), filter);
  }

  return found;
}
