// A profile as firejail ends up with it. `walk.ts` does the reading.

import type { Rule } from "../rules/rule.ts";
import type { Finding, Problem } from "./finding.ts";
import type { FirejailSetup } from "./firejail_setup.ts";
import type { Line } from "./lines.ts";
import type { ProfileReader } from "./reader.ts";
import { Walk } from "./walk.ts";

/** A line, and the `include` through which it was read. */
export interface Entry {
  line: Line;
  via?: Entry;
}

/** A profile with all that it includes. */
export interface Profile {
  path: string;
  context: FirejailSetup;
  /** The files that firejail reads, in order, as often as it does. */
  files: string[];
  /** The lines that take effect, in order, without their conditions. */
  entries: Entry[];
  /** The lines that firejail reads and skips on this host. */
  skipped: (Entry & { problem: Problem })[];
  /** The `ignore` lines, each with the number of entries before it. */
  ignores: (Entry & { position: number })[];
  /** The `include` lines that were followed, likewise. */
  includes: (Entry & { position: number; inCwd: boolean })[];
  rules: (Entry & { rule: Rule })[];
  /** What is wrong with single lines and files. */
  findings: Finding[];
}

/**
 * Reads the profile at `path`. What is wrong with its lines is in `findings`; only a hopeless file
 * throws.
 */
export function resolveProfile(path: string, reader: ProfileReader): Profile {
  const profile: Profile = {
    path,
    context: reader.context,
    files: [],
    entries: [],
    skipped: [],
    ignores: [],
    includes: [],
    rules: [],
    findings: [],
  };
  new Walk(reader, profile).read(path);
  return profile;
}

/** `file:line`. */
export function placeOf({ line }: Entry): string {
  return `${line.file}:${line.number}`;
}
