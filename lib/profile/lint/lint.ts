import { basename, resolve } from "@std/path/posix";
import { paint } from "../../shared/cli/output.ts";
import { Failure, printable, quote } from "../../failure.ts";
import { readDir } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { stat } from "../../linux/stat.ts";
import { findLateIgnores } from "./late_ignores.ts";
import { findFatalBlacklists, findUnmadeWhitelists } from "./lost_places.ts";
import { findPathConflicts } from "./path_conflicts.ts";
import { isStock } from "./too_late.ts";
import { findUnreadLocal } from "./unread_local.ts";
import { findWriteConflicts } from "./write_conflicts.ts";
import { findSettingConflicts } from "../../shared/profile_reader/checks/setting_conflicts.ts";
import type { FirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import {
  describeProblem,
  type Finding,
  finding,
  refused,
} from "../../shared/profile_reader/finding.ts";
import { findInFolders, PROFILE_FILE } from "../../shared/profile_reader/locate.ts";
import { ProfileReader } from "../../shared/profile_reader/reader.ts";
import { type Profile, resolveProfile } from "../../shared/profile_reader/resolve.ts";

function profilesIn(folder: string, operand: string): string[] {
  const names = readDir(folder).filter((name) => PROFILE_FILE.test(name)).sort();
  if (names.length === 0) {
    throw new Failure(`cannot lint ${quote(operand)}: it holds no .profile, .inc or .local file`);
  }
  return names.map((name) => `${folder}/${name}`);
}

/** The files that an operand stands for: a folder's, itself, or the profile of that name. */
function filesOf(operand: string, setup: FirejailSetup): string[] {
  const path: string = resolve(setup.cwd, operand);
  const kind = attempt(() => stat(path))?.kind;
  if (kind === "directory") return profilesIn(path, operand);
  if (kind) return [path];

  const name = PROFILE_FILE.test(operand) ? operand : `${operand}.profile`;
  const found = operand.includes("/") ? undefined : findInFolders(name, setup);
  if (!found) throw new Failure(`cannot lint ${quote(operand)}: there is no such file`);
  return [found];
}

/** The files that the operands stand for, each once. */
export function filesToLint(operands: readonly string[], setup: FirejailSetup): string[] {
  return [...new Set(operands.flatMap((operand) => filesOf(operand, setup)))];
}

/** The profile or include that a `.local` file is named after. */
function ownerOf(path: string, setup: FirejailSetup): string | undefined {
  if (!path.endsWith(".local")) return undefined;
  const stem = basename(path).slice(0, -".local".length);
  if (stem === "") return undefined;
  if (stem === "globals") return findInFolders("default.profile", setup);
  return findInFolders(`${stem}.profile`, setup) ?? findInFolders(`${stem}.inc`, setup);
}

/** A `.local` file means what it does in the profile that includes it. */
export function resolveInPlace(path: string, reader: ProfileReader): Profile {
  const owner = ownerOf(path, reader.context);
  if (owner) {
    const whole = resolveProfile(owner, reader);
    if (whole.files.includes(path)) return whole;
  }
  return resolveProfile(path, reader);
}

/** What an include lacks, the profile that includes it may have. */
function settingConflictsOf(profile: Profile): readonly Finding[] {
  const conflicts = findSettingConflicts(profile);
  if (profile.path.endsWith(".profile")) return conflicts;
  return conflicts.filter(({ message }) => !message.startsWith("without "));
}

/** What stock files do on purpose, or never, and so is looked for only in the user's. */
function findUsersSlips(profile: Profile, reader: ProfileReader): Finding[] {
  const ownFiles = new Set(profile.files.filter((file) => !isStock(file, reader.context)));
  if (ownFiles.size === 0) return [];

  const ownEntries = profile.entries.filter(({ line }) => ownFiles.has(line.file));
  return [
    ...findFatalBlacklists(profile, ownEntries),
    ...findUnmadeWhitelists(profile, ownEntries, reader),
    ...findWriteConflicts(profile, (file) => ownFiles.has(file)),
  ];
}

function findingsOf(path: string, reader: ProfileReader): Finding[] {
  const profile = resolveInPlace(path, reader);
  // A shared stock file whitelists for all profiles what some of them blacklist.
  const matters = (file: string) => file === path || !isStock(file, reader.context);

  return [
    ...profile.findings,
    ...settingConflictsOf(profile),
    ...findLateIgnores(profile, reader).filter(({ file }) => matters(file)),
    ...findPathConflicts(profile, matters, reader),
    ...findUsersSlips(profile, reader),
    ...profile.path === path ? findUnreadLocal(path, reader) : [],
  ].filter(({ file, severity }) => severity === "error" || matters(file));
}

/** A file that cannot be read is a finding too. */
function lintFile(path: string, reader: ProfileReader): Finding[] {
  try {
    return findingsOf(path, reader);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return [finding({ file: path, number: 1 }, refused(error.message))];
  }
}

function byPlace(a: Finding, b: Finding): number {
  if (a.file === b.file) return a.line - b.line;
  return a.file < b.file ? -1 : 1;
}

/**
 * Checks files, and the profiles in folders, with all that they include. Each finding is given
 * once, by place.
 *
 * @throws {Failure} If an operand names no file, or a folder without profiles. What is wrong within
 * a profile is a finding.
 *
 * @example Find a misspelt directive
 * ```ts
 * import { inspectHost, lintProfiles, profileContext } from "./firedoor/lib/mod.ts";
 *
 * Deno.writeTextFileSync("app.profile", "noroot\nblaklist /srv\n");
 * const [{ severity, line }] = lintProfiles(["app.profile"], profileContext(inspectHost()));
 * console.log(severity, line); // error 2
 * ```
 */
export function lintProfiles(
  operands: readonly string[],
  setup: FirejailSetup,
  onFile: (path: string) => void = () => {},
): Finding[] {
  return lintWith(new ProfileReader(setup), operands, onFile);
}

/** Like `lintProfiles`, with a reader that may have drafts. */
export function lintWith(
  reader: ProfileReader,
  operands: readonly string[],
  onFile: (path: string) => void,
): Finding[] {
  const distinct = new Map<string, Finding>();
  for (const path of filesToLint(operands, reader.context)) {
    onFile(path);
    for (const each of lintFile(path, reader)) {
      distinct.set(`${each.file}:${each.line}:${each.message}`, each);
    }
  }
  return [...distinct.values()].sort(byPlace);
}

/** A file below `cwd` is named from there. */
export function shortName(file: string, cwd: string): string {
  return file.startsWith(`${cwd}/`) ? file.slice(cwd.length + 1) : file;
}

/** A finding as a line that editors can jump to. */
export function formatFinding(each: Finding, cwd: string): string {
  const file = shortName(each.file, cwd);
  const severity = paint(each.severity === "error" ? "red" : "yellow", each.severity);
  return `${printable(file)}:${each.line}: ${severity}: ${printable(describeProblem(each))}`;
}
