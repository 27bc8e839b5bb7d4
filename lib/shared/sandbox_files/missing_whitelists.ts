// A whitelist lets in only what exists at the start. What a program makes there later is lost.

import { dirname } from "@std/path/posix";
import { followLinks } from "../../linux/files.ts";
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

/** What `mkdir` and `mkfile` lines make, with the folders above it. */
function madePaths({ entries, context: setup }: Profile): Set<string> {
  const made = new Set<string>();
  for (const { line } of entries) {
    if (line.name !== "mkdir" && line.name !== "mkfile") continue;
    let path: string = followLinks(intendedPath(line, setup));
    while (!made.has(path)) {
      made.add(path);
      path = dirname(path);
    }
  }
  return made;
}

/** The whitelist lines whose path does not exist, and is made by no line. */
export function findMissingWhitelists(profile: Profile): MissingWhitelist[] {
  const { entries, context: setup } = profile;
  const made = madePaths(profile);

  function isMissing(path: string): boolean {
    if (isGlob(path) || attempt(() => lstat(path))) return false;
    return made.size === 0 || !made.has(followLinks(path));
  }

  return entries
    .filter(({ line }) => line.name === "whitelist" || line.name === "whitelist-ro")
    .map((entry) => ({ entry, path: intendedPath(entry.line, setup) }))
    .filter(({ path }) => isMissing(path));
}
