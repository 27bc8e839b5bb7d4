// A whitelist lets in only what exists at the start. What a program makes there later is lost.

import { followLinks, isWithin } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat } from "../../linux/stat.ts";
import type { FirejailSetup } from "../profile_reader/firejail_setup.ts";
import { isGlob } from "../profile_reader/glob.ts";
import type { Line } from "../profile_reader/lines.ts";
import { afterMacro, expand, tidy, xdgCandidates, xdgMacro } from "../profile_reader/macros.ts";
import type { Entry, Profile } from "../profile_reader/resolve.ts";

/** A whitelist line, and its path, which is not there. */
export interface MissingWhitelist {
  entry: Entry;
  path: string;
}

/** A line's path. For an XDG folder that this user lacks, it is where firejail looks first. */
export function intendedPath({ value }: Line, setup: FirejailSetup): string {
  const path = tidy(expand(value, setup));
  const macro = xdgMacro(path, setup);
  return macro ? xdgCandidates(macro, setup)[0] + afterMacro(path) : path;
}

/** The whitelist lines whose path does not exist, and is made by no line. */
export function findMissingWhitelists({ entries, context: setup }: Profile): MissingWhitelist[] {
  const made = entries
    .filter(({ line }) => line.name === "mkdir" || line.name === "mkfile")
    .map(({ line }) => followLinks(intendedPath(line, setup)));

  function isMissing(path: string): boolean {
    if (isGlob(path) || attempt(() => lstat(path))) return false;
    const real = followLinks(path);
    return !made.some((each) => isWithin(each, real));
  }

  return entries
    .filter(({ line }) => line.name === "whitelist" || line.name === "whitelist-ro")
    .map((entry) => ({ entry, path: intendedPath(entry.line, setup) }))
    .filter(({ path }) => isMissing(path));
}
