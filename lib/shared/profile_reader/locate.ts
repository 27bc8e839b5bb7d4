import { basename, resolve } from "@std/path/posix";
import { suggestion } from "../config/nearest.ts";
import { Failure, quote } from "../../failure.ts";
import { may, readDir } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat, stat } from "../../linux/stat.ts";
import type { FirejailSetup } from "./firejail_setup.ts";

/** The endings of files in the profile language. */
export const PROFILE_FILE = /\.(?:profile|inc|local)$/;

const PROFILE_ENDING = /\.profile$/;
const BLANK = /[ \t]/;

/** A profile that was found. */
export interface LocatedProfile {
  path: string;
  /** False if it is the default profile, which stands in for a missing one. */
  isOwn: boolean;
}

/** Where firejail looks for a profile by name, in order. */
export function profileFolders({ home, config }: FirejailSetup): string[] {
  return [`${home}/.config/firejail`, config.directory];
}

/** The file of that name in the user's folder, else in the system's. */
export function findInFolders(name: string, setup: FirejailSetup): string | undefined {
  return profileFolders(setup)
    .map((folder) => `${folder}/${name}`)
    .find((path) => attempt(() => lstat(path)));
}

/** The names of the files in those folders. */
export function installedNames(setup: FirejailSetup): string[] {
  return profileFolders(setup).flatMap((folder) => attempt(() => readDir(folder)) ?? []);
}

/** The profile that firejail picks for a program, and whether that is the program's own. */
export function profileOfProgram(program: string, setup: FirejailSetup): LocatedProfile {
  const [firstWord] = basename(program).split(BLANK);
  const own = findInFolders(`${firstWord}.profile`, setup);
  if (own) return { path: own, isOwn: true };

  const fallback = setup.uid === 0 ? "server.profile" : "default.profile";
  const path = findInFolders(fallback, setup);
  if (path) return { path, isOwn: false };

  throw new Failure(
    `cannot find a profile for ${quote(program)}: not even ${fallback} is installed`,
  );
}

/** The end of a message that offers the installed profile that `name` may be a slip for. */
export function profileSuggestion(name: string, setup: FirejailSetup): string {
  const stems = installedNames(setup)
    .filter((file) => PROFILE_ENDING.test(file))
    .map((file) => file.replace(PROFILE_ENDING, ""));
  return suggestion(basename(name).replace(PROFILE_ENDING, ""), stems);
}

/** Finds a profile by its path, its name, or the name or path of a program. */
export function locateProfile(given: string, setup: FirejailSetup): LocatedProfile {
  const path = resolve(setup.cwd, given) as string;
  const kind = attempt(() => stat(path))?.kind;
  const hasProfileEnding = PROFILE_FILE.test(given);
  const hasFolder = given.includes("/");

  const isProfileFile = kind && kind !== "directory" && (hasProfileEnding || !may("execute", path));
  if (isProfileFile) return { path, isOwn: true };

  const installed = hasProfileEnding && !hasFolder ? findInFolders(given, setup) : undefined;
  if (installed) return { path: installed, isOwn: true };

  const mayBeProgram = given !== "" && !hasProfileEnding && (!hasFolder || kind === "file");
  if (mayBeProgram) return profileOfProgram(given, setup);

  const failed = `cannot read the profile ${quote(given)}`;
  if (kind) throw new Failure(`${failed}: it is a directory`);
  const hint = hasFolder ? "" : profileSuggestion(given, setup);
  throw new Failure(`${failed}: there is no such file${hint}`);
}
