import { basename, resolve } from "@std/path/posix";
import { suggestion } from "../config/nearest.ts";
import { Failure, quote } from "../../failure.ts";
import { may, readDir } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat, stat } from "../../linux/stat.ts";
import type { FirejailSetup } from "./firejail_setup.ts";

/** The endings of files in the profile language. */
export const PROFILE_FILE = /\.(?:profile|inc|local)$/;

/** Where firejail looks for a profile by name, in order. */
export function profileFolders({ home, config }: FirejailSetup): string[] {
  return [`${home}/.config/firejail`, config.directory];
}

/** The file of that name in the user's folder, else in the system's. */
export function findInFolders(name: string, context: FirejailSetup): string | undefined {
  return profileFolders(context).map((folder) => `${folder}/${name}`).find((path) =>
    attempt(() => lstat(path))
  );
}

/** The names of the files in those folders. */
export function installedNames(context: FirejailSetup): string[] {
  return profileFolders(context).flatMap((folder) => attempt(() => readDir(folder)) ?? []);
}

/** The profile that firejail picks for a program, and whether that is the program's own. */
export function profileOfProgram(
  program: string,
  context: FirejailSetup,
): { path: string; isOwn: boolean } {
  const own = findInFolders(`${basename(program).split(/[ \t]/)[0]}.profile`, context);
  const fallback = `${context.uid === 0 ? "server" : "default"}.profile`;
  const path = own ?? findInFolders(fallback, context);
  if (!path) {
    throw new Failure(
      `cannot find a profile for ${quote(program)}: not even ${fallback} is installed`,
    );
  }
  return { path, isOwn: own !== undefined };
}

/** The end of a message that offers the installed profile that `name` may be a slip for. */
export function profileSuggestion(name: string, context: FirejailSetup): string {
  const names = installedNames(context).filter((each) => each.endsWith(".profile")).map((each) =>
    each.slice(0, -8)
  );
  return suggestion(basename(name).replace(/\.profile$/, ""), names);
}

/** Finds a profile by its path, its name, or the name or path of a program. */
export function locateProfile(
  given: string,
  context: FirejailSetup,
): { path: string; isOwn: boolean } {
  const path = resolve(context.cwd, given) as string;
  const kind = attempt(() => stat(path))?.kind;
  const isNamedAsOne = PROFILE_FILE.test(given);
  if (kind && kind !== "directory" && (isNamedAsOne || !may("execute", path))) {
    return { path, isOwn: true };
  }
  const named = isNamedAsOne && !given.includes("/") ? findInFolders(given, context) : undefined;
  if (named) return { path: named, isOwn: true };
  if (given === "" || isNamedAsOne || (given.includes("/") && kind !== "file")) {
    const why = kind
      ? "it is a directory"
      : `there is no such file${given.includes("/") ? "" : profileSuggestion(given, context)}`;
    throw new Failure(`cannot read the profile ${quote(given)}: ${why}`);
  }
  return profileOfProgram(given, context);
}
