// The file that mends a profile for this user, and the place in it.
//
// New lines go to its top. `ignore` and `noblacklist` act only on what is read after them, and the
// guilty line may be in this very file.

import { basename, dirname } from "@std/path/posix";
import { decode, encode } from "../../linux/bytes.ts";
import { ensureDir, followLinks, readBytes } from "../../linux/files.ts";
import { replaceFile } from "../../linux/replace_file.ts";
import { FILE_LIMIT, isIgnoredBy } from "../../shared/profile_reader/lines.ts";
import { findInFolders, profileFolders } from "../../shared/profile_reader/locate.ts";
import { expand } from "../../shared/profile_reader/macros.ts";
import { ProfileReader } from "../../shared/profile_reader/reader.ts";
import type { Entry, Profile } from "../../shared/profile_reader/resolve.ts";

/** Where new lines go. */
export interface LocalFile {
  path: string;
  /** The line that reads it. Without one, `path` is the profile itself. */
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
function localIncludes(profile: Profile, reader: ProfileReader): Entry[] {
  const namesakes = profile.includes
    .map((via) => ({ via, file: reader.target(via.line).path! }))
    .filter(({ file }) => basename(file) === basename(profile.path));

  return [{ via: undefined, file: profile.path }, ...namesakes]
    .flatMap(({ via, file }) => reader.source(file).lines.map((line) => ({ line, via })))
    .filter(({ line }) => line.name === "include" && line.value.endsWith(".local"))
    .filter(({ line }) => basename(line.value) !== "globals.local")
    .filter(({ line }) => !profile.ignores.some((each) => isIgnoredBy(each.line.value, line.text)));
}

/** The file whose first lines firejail reads before all the guilty ones. */
export function findLocalFile(profile: Profile, guilty: readonly Entry[]): LocalFile {
  const { context: setup } = profile;
  const reader = new ProfileReader(setup);
  const include = localIncludes(profile, reader)
    .find((each) => guilty.every((entry) => comesBefore(each, entry)));
  if (!include) return { path: profile.path };

  const name = expand(include.line.value, setup);
  const present = reader.target(include.line).path;
  if (name.includes("/")) return { path: present ?? name, include };

  const path = `${profileFolders(setup)[0]}/${name}`;
  const hidesAnother = present !== undefined && findInFolders(name, setup) !== path;
  return { path, include, hides: hidesAnother ? present : undefined };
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
  ensureDir(dirname(path));
  replaceFile(path, (file) => file.write(encode(text)));
}
