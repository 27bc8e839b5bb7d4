// Lines that leave a program without a place that it needs.

import { attempt } from "../../linux/libc.ts";
import { isWithin } from "../../linux/files.ts";
import { stat } from "../../linux/stat.ts";
import {
  advice,
  type Finding,
  finding,
  ineffective,
  type Problem,
} from "../../shared/profile_reader/finding.ts";
import { xdgMacro } from "../../shared/profile_reader/macros.ts";
import type { ProfileReader } from "../../shared/profile_reader/reader.ts";
import type { Entry, Profile } from "../../shared/profile_reader/resolve.ts";
import { findMissingWhitelists } from "../../shared/sandbox_files/missing_whitelists.ts";
import { pathOf } from "./line_path.ts";

/** Firejail works in these while it builds a sandbox, and finds the program in the last. */
const NEEDED_FOLDERS = ["/proc", "/run", "/usr"];

/** The stock files that name what a desktop's programs share. No one program makes those. */
const SHARED_PATH_LISTS = ["whitelist-common.inc", "disable-common.inc"];

function blacklistProblem(path: string, { entries, context: setup }: Profile): Problem | undefined {
  if (path === "/") return ineffective("a blacklist of / hides nothing; name the folders in it");
  if (path !== setup.home && !NEEDED_FOLDERS.includes(path)) return undefined;

  const has = (name: string, test: (path: string) => boolean) =>
    entries.some(({ line }) => line.name === name && test(pathOf(line, setup)));
  if (has("noblacklist", (spared) => spared === path)) return undefined;
  if (path !== setup.home) return ineffective(`firejail starts no program without ${path}`);

  const startsElsewhere = has("private-cwd", (cwd) => cwd !== "" && !isWithin(cwd, setup.home));
  if (startsElsewhere || setup.uid === 0) return undefined;
  return ineffective("firejail does not start in a home that is blacklisted", "private");
}

/**
 * The blacklists of a folder that firejail cannot do without. It does not refuse the profile, and
 * fails only later.
 */
export function findFatalBlacklists(profile: Profile, own: readonly Entry[]): Finding[] {
  return own.flatMap(({ line }) => {
    if (!line.name.startsWith("blacklist")) return [];
    const problem = blacklistProblem(pathOf(line, profile.context), profile);
    return problem ? [finding(line, problem)] : [];
  });
}

function sharedPaths(reader: ProfileReader): Set<string> {
  const lines = SHARED_PATH_LISTS
    .map((name) => `${reader.context.config.directory}/${name}`)
    .filter((path) => attempt(() => stat(path)))
    .flatMap((path) => reader.source(path).lines);
  return new Set(lines.map((line) => pathOf(line, reader.context)));
}

/** The whitelists, among the `own` lines, of a place in home that is to be written and is missing. */
export function findUnmadeWhitelists(
  profile: Profile,
  own: readonly Entry[],
  reader: ProfileReader,
): Finding[] {
  const setup = profile.context;
  const whitelists = new Set(own.filter(({ line }) => line.name === "whitelist"));
  if (whitelists.size === 0) return [];

  const notToWrite = sharedPaths(reader);
  for (const { line } of profile.entries) {
    if (line.name === "read-only") notToWrite.add(pathOf(line, setup));
  }

  return findMissingWhitelists(profile)
    .filter(({ entry, path }) =>
      whitelists.has(entry) && path.startsWith(`${setup.home}/`) && !notToWrite.has(path)
    )
    .map(({ entry: { line }, path }) => {
      const cure = xdgMacro(line.value, setup)
        ? `make the folder ${path}`
        : `put "mkdir ${line.value}" above this line (mkfile for a file)`;
      const message = `this does not exist, so what the program saves there is lost; ${cure}`;
      return finding(line, advice(message));
    });
}
