// A profile, cut into the parts that a trial can leave out.
//
// The search relies on one rule: leaving a part out never closes anything. Single lines do not keep
// it. Without one of its `whitelist` or `private-bin` lines, a sandbox has less than before. So
// lines that make one setting together are one wall, and lines that only open are in every trial.

import { ActiveDirectives } from "../../shared/profile_reader/active_directives.ts";
import { DIRECTIVES } from "../../shared/profile_reader/checks/directives.ts";
import { knownNames } from "../../shared/profile_reader/checks/kernel_names.ts";
import type { FirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import type { Line } from "../../shared/profile_reader/lines.ts";
import { expand, tidy, xdgMacro } from "../../shared/profile_reader/macros.ts";
import { capabilityRule, limitLines, seccompLine } from "../../shared/profile_reader/precedence.ts";
import type { Entry, Profile } from "../../shared/profile_reader/resolve.ts";
import { whitelistTop } from "../../shared/sandbox_files/stages/whitelists.ts";

/** Lines that stand or fall together. */
export interface Wall {
  /** Its lines, the most telling first. */
  entries: Entry[];
  /** For `whitelist` lines, the folder that they empty. */
  empties?: string;
}

/** A profile's lines, sorted for the search. */
export interface Parts {
  walls: Wall[];
  /** The lines that close nothing, each by itself. */
  openings: Wall[];
}

const OPENING_NAMES = "noblacklist nowhitelist read-write mkdir mkfile allusers quiet".split(" ");
const OPENING_FAMILIES = /^(?:(?:writable|keep|allow)-|dbus-(?:user|system)\.)/;

/** The directives whose lines add up to one setting, or replace each other. */
const ONE_SETTING = [
  /^caps(?:\.drop|\.keep)?$/,
  /^seccomp(?:\.drop|\.keep)?$/,
  /^seccomp\.32/,
  /^landlock\./,
];
const ONE_SETTING_BY_NAME =
  /^(?:private-|dbus-|rlimit-|(?:protocol|restrict-namespaces|timeout|cpu|nice|dns|x11)$)/;

function isOpening({ line: { name } }: Entry): boolean {
  return OPENING_NAMES.includes(name) || OPENING_FAMILIES.test(name);
}

function emptiedBy({ name, value }: Line, setup: FirejailSetup): string | undefined {
  if (name !== "whitelist" && name !== "whitelist-ro") return undefined;
  const path = tidy(expand(value, setup));
  return xdgMacro(path, setup) ? setup.home : whitelistTop(path, setup);
}

/** What the lines of one wall have in common. */
function settingOf(line: Line, setup: FirejailSetup): string {
  const { name, text } = line;
  const folder = emptiedBy(line, setup);
  if (folder !== undefined) return `whitelist in ${folder}`;
  if (DIRECTIVES.get(name)?.[0].ofDevice || name === "net") return "net";

  const family = ONE_SETTING.find((names) => names.test(name));
  if (family) return family.source;
  return ONE_SETTING_BY_NAME.test(name) ? name : text;
}

/** The lines that outrank the others of their setting. */
function decidingLines(profile: Profile): Set<Entry | undefined> {
  const directives = new ActiveDirectives(profile);
  const capabilities = capabilityRule(directives);
  return new Set([
    capabilities.kind === "unlimited" ? undefined : capabilities.entry,
    seccompLine(directives),
    directives.bus("user"),
    directives.bus("system"),
    ...limitLines(profile, directives),
  ]);
}

/** Sorts the lines that take effect into walls and openings. */
export function findParts(profile: Profile): Parts {
  const { entries, context: setup } = profile;
  const deciding = decidingLines(profile);
  const closing = entries.filter((entry) => !isOpening(entry));
  const settings = Map.groupBy(closing, ({ line }) => settingOf(line, setup));

  const walls = [...settings.values()].map((lines) => ({
    entries: lines.toSorted((a, b) => Number(deciding.has(b)) - Number(deciding.has(a))),
    empties: emptiedBy(lines[0].line, setup),
  }));
  return { walls, openings: entries.filter(isOpening).map((entry) => ({ entries: [entry] })) };
}

/** A profile without includes that has just these parts, in their first order. */
export function profileWithOnly(parts: readonly Wall[], profile: Profile): string[] {
  const { entries, context: { uid, version } } = profile;
  const kept = new Set(parts.flatMap((part) => part.entries));
  const lines = entries.filter((entry) => kept.has(entry)).map(({ line }) => line.text);

  // This line also opens: without any, firejail takes dac_override from root.
  const losesKeep = entries.some((entry) => entry.line.name === "caps.keep" && !kept.has(entry));
  if (uid === 0 && losesKeep) {
    lines.push(`caps.keep ${[...knownNames("capability", version)].join(",")}`);
  }
  return lines;
}
