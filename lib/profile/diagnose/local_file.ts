// The file that mends a profile for this user, and the place in it.
//
// New lines go to its top. `ignore` and `noblacklist` act only on what is read after them, and the
// guilty line may be in this very file.

import { basename, dirname, resolve } from "@std/path/posix";
import { Failure, quote } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";
import { ensureDir, followLinks, may, readBytes } from "../../linux/files.ts";
import { replaceFile } from "../../linux/replace_file.ts";
import { stat } from "../../linux/stat.ts";
import type { FirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import { FILE_LIMIT, isIgnoredBy } from "../../shared/profile_reader/lines.ts";
import { findInFolders, profileFolders } from "../../shared/profile_reader/locate.ts";
import { expand } from "../../shared/profile_reader/macros.ts";
import { ProfileReader } from "../../shared/profile_reader/reader.ts";
import type { Entry, Profile } from "../../shared/profile_reader/resolve.ts";

/** Where new lines go. */
export interface LocalFile {
  path: string;
  /** The line that reads it. Without one, `path` is a profile. */
  include?: Entry;
  /** The file that firejail reads in its place as long as it does not exist. */
  hides?: string;
}

/** The numbers of the `include` lines that lead to an entry, the outermost first, then its own. */
function positionOf({ line, via }: Entry): number[] {
  return [...via ? positionOf(via) : [], line.number];
}

/** Whether what an `include` reads first comes before an entry. */
function comesBefore(include: Entry, entry: Entry): boolean {
  const theirs = positionOf(entry);
  const differences = positionOf(include).map((number, depth) => number - theirs[depth]);
  return (differences.find((difference) => difference !== 0) ?? -1) < 0;
}

/**
 * The `include` lines for this profile's own `.local` files. One in an included profile would change
 * other programs too, unless that has the same name, as when a user's profile wraps the stock one.
 */
function localIncludes(profile: Profile): Entry[] {
  const reader = new ProfileReader(profile.context);
  const namesakes = profile.includes
    .map((via) => ({ via, file: reader.target(via.line).path! }))
    .filter(({ file }) => basename(file) === basename(profile.path));

  return [{ via: undefined, file: profile.path }, ...namesakes]
    .flatMap(({ via, file }) => reader.source(file).lines.map((line) => ({ line, via })))
    .filter(({ line }) => line.name === "include" && line.value.endsWith(".local"))
    .filter(({ line }) => basename(line.value) !== "globals.local")
    .filter(({ line }) => !profile.ignores.some((each) => isIgnoredBy(each.line.value, line.text)));
}

/** The user's file of that name. It hides the system's, if it is yet to be made. */
function usersFile(name: string, setup: FirejailSetup): LocalFile {
  const path = `${profileFolders(setup)[0]}/${name}`;
  const present = findInFolders(name, setup);
  return { path, hides: present === path ? undefined : present };
}

/** For a profile without a `.local` file: itself, or a new one around it if it is the system's. */
function fileWithoutInclude({ path, context: setup }: Profile): LocalFile {
  const wrapper = usersFile(basename(path), setup);
  return wrapper.hides === path ? wrapper : { path };
}

/** The file whose first lines firejail reads before all the guilty ones. */
export function findLocalFile(profile: Profile, guilty: readonly Entry[]): LocalFile {
  const { context: setup } = profile;
  const ownName = `${basename(profile.path, ".profile")}.local`;
  const inTime = localIncludes(profile)
    .filter((include) => guilty.every((entry) => comesBefore(include, entry)));

  const include = inTime.find(({ line }) => basename(line.value) === ownName) ?? inTime.at(0);
  if (!include) return fileWithoutInclude(profile);

  const name = expand(include.line.value, setup);
  if (name.includes("/")) return { path: resolve(setup.cwd, name), include };
  return { ...usersFile(name, setup), include };
}

/** The lines to add: the given ones, and one that keeps a hidden file in force. */
export function linesToAdd(lines: readonly string[], { hides }: LocalFile): string[] {
  return hides === undefined ? [...lines] : [...lines, `include ${hides}`];
}

function textOf(path: string): string {
  return decode(readBytes(path, FILE_LIMIT) ?? new Uint8Array());
}

/** The file's text once it has the lines. They end as its first line does. */
function textWith(lines: readonly string[], local: LocalFile): string {
  const old = textOf(local.path);
  const ending = /\r?\n/.exec(old)?.[0] ?? "\n";
  return linesToAdd(lines, local).map((line) => line + ending).join("") + old;
}

/** The outermost profile's text, with `text` in the place of an `include` line. */
function inline(text: string, { line, via }: Entry): string {
  const around = textOf(line.file).split("\n").with(line.number - 1, text).join("\n");
  return via ? inline(around, via) : around;
}

/** What firejail would read once the lines are added. No file is changed. */
export function profileWith(lines: readonly string[], local: LocalFile): string {
  const text = textWith(lines, local);
  return local.include ? inline(text, local.include) : text;
}

/** Adds the lines to the file, which is made if it is missing. */
export function addLines(lines: readonly string[], local: LocalFile): void {
  const text = textWith(lines, local);
  const path = followLinks(local.path);
  if (stat(path) && !may("write", path)) {
    throw new Failure(`cannot add the lines to ${quote(path)}: it is read-only`);
  }

  ensureDir(dirname(path));
  replaceFile(path, (file) => file.write(encode(text)));
}
