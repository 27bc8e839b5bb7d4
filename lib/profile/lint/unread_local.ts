// Firejail reads a `.local` file only where a profile has an `include` line for it.

import { basename, dirname } from "@std/path/posix";
import { quote } from "../../failure.ts";
import { followLinks, readDir, readText } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { nearest } from "../../shared/config/nearest.ts";
import { advice, type Finding, finding, ineffective } from "../../shared/profile_reader/finding.ts";
import type { FirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import { FILE_LIMIT } from "../../shared/profile_reader/lines.ts";
import { findInFolders, PROFILE_FILE, profileFolders } from "../../shared/profile_reader/locate.ts";
import type { ProfileReader } from "../../shared/profile_reader/reader.ts";
import { onlyRestricts } from "./restricting.ts";

const LOCAL_INCLUDE = /^[ \t]*include[ \t]+([^#\r\n]*\.local)[ \t]*(?:[#\r]|$)/gm;
const DOUBLED_ENDING = /\.(?:profile|inc)\.local$/;

/** Firedoor adds a viewer's or a jail's `.local` file itself, by the program's name. */
const OWN_LOCAL = /^firedoor-(?!.*\.profile\.local$)/;

const includedByFolder = new WeakMap<ProfileReader, Map<string, string[]>>();

/** What the `include` lines of a folder's files name that ends in `.local`. */
function scanFolder(folder: string, setup: FirejailSetup): string[] {
  const [ownFolder, stockFolder] = profileFolders(setup);
  const namesIn = (each: string) => attempt(() => readDir(each)) ?? [];
  const textOf = (path: string) => attempt(() => readText(path, FILE_LIMIT)) ?? "";

  // The user's file of the same name is read in place of a stock one, and may include that.
  const replaced = new Set(folder === stockFolder ? namesIn(ownFolder) : []);
  const isRead = (name: string) =>
    !replaced.has(name) || textOf(`${ownFolder}/${name}`).includes(`/${name}`);

  return namesIn(folder)
    .filter((name) => PROFILE_FILE.test(name) && isRead(name))
    .flatMap((name) => [...textOf(`${folder}/${name}`).matchAll(LOCAL_INCLUDE)])
    .map(([, included]) => included);
}

function includedLocals(beside: string, reader: ProfileReader): string[] {
  const scanned = includedByFolder.get(reader) ?? new Map<string, string[]>();
  includedByFolder.set(reader, scanned);

  return [...profileFolders(reader.context), beside].flatMap((folder) => {
    if (!scanned.has(folder)) scanned.set(folder, scanFolder(folder, reader.context));
    return scanned.get(folder)!;
  });
}

function cureFor(name: string, includedNames: string[], setup: FirejailSetup): string {
  const owner = findInFolders(name.replace(/\.local$/, ".profile"), setup);
  if (owner) return `put "include ${name}" at the top of ${owner}`;

  const meant = nearest(name.replace(DOUBLED_ENDING, ".local"), includedNames);
  return meant ? `rename it to ${quote(meant)}` : `put "include ${name}" in a profile`;
}

function whyUnread(path: string, reader: ProfileReader): string | undefined {
  const setup = reader.context;
  const name: string = basename(path);
  const included = includedLocals(dirname(path), reader);
  const includedNames = included.map((each): string => basename(each));
  if (!includedNames.includes(name)) {
    return `no profile includes this file; ${cureFor(name, includedNames, setup)}`;
  }

  const first = findInFolders(name, setup);
  const isNamedByPath = included.some((each) => each.endsWith(`/${name}`));
  const isReplaced = dirname(path) === setup.config.directory && !isNamedByPath &&
    first !== undefined && followLinks(first) !== followLinks(path);
  return isReplaced ? `firejail reads ${first} in its place; include this file there` : undefined;
}

/** The finding for a `.local` file that firejail never reads. */
export function findUnreadLocal(path: string, reader: ProfileReader): Finding[] {
  const { lines } = reader.source(path);
  const isToBeIncluded = path.endsWith(".local") && !OWN_LOCAL.test(basename(path));
  const message = isToBeIncluded && lines.length > 0 && whyUnread(path, reader);
  if (!message) return [];

  // Elsewhere, a profile that is not in view may well include it.
  const isInstalled = profileFolders(reader.context).includes(dirname(path));
  const makeProblem = isInstalled && lines.some(onlyRestricts) ? ineffective : advice;
  return [finding(lines[0], makeProblem(message))];
}
