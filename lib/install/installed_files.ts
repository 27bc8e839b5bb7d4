// Replaces or removes the files under a prefix, and leaves nothing of an earlier installation.

import { dirname } from "@std/path/posix";
import { isWithin, missingFolders, readDir, readText, remove, removeTree } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { lstat } from "../linux/stat.ts";
import { LAYOUT } from "../shared/installation/location.ts";
import { SCRIPTS } from "./build.ts";
import { commandPath } from "./layout.ts";
import { manualFiles } from "./manual/files.ts";
import { type Part, writeParts } from "./parts.ts";

/** The folders below a prefix that hold nothing but firedoor's files. */
function ownFolders(prefix: string): string[] {
  return [LAYOUT.runtime, LAYOUT.profiles].map((path) => dirname(`${prefix}/${path}`));
}

/** The file that lists the folders that installing has made, which others may come to share. */
function folderListPath(prefix: string): string {
  return `${prefix}/${dirname(LAYOUT.runtime)}/folders`;
}

function listedFolders(prefix: string): string[] {
  const lines = readText(folderListPath(prefix))?.split("\n") ?? [];
  return lines.filter((folder) => isWithin(folder, prefix));
}

/** The folders at and below `prefix` that the parts need, and that are not there yet. */
export function foldersToMake(prefix: string, parts: readonly Part[]): string[] {
  const missing = new Set(parts.flatMap(({ path }) => missingFolders(path)));
  return [...missing].filter((folder) => isWithin(folder, prefix));
}

/** Removes all at or below `path` that is no part, and leads to none. */
function prune(path: string, parts: readonly Part[]): void {
  if (parts.some((part) => part.path === path)) return;

  const leadsToPart = parts.some((part) => part.path.startsWith(`${path}/`));
  if (leadsToPart) {
    for (const name of readDir(path)) prune(`${path}/${name}`, parts);
  } else {
    removeTree(path);
  }
}

/** Installs the parts, and then removes what an earlier installation had beyond them. */
export function replaceInstallation(prefix: string, parts: readonly Part[]): void {
  const newFolders = foldersToMake(prefix, parts);
  const folders = new Set([...listedFolders(prefix), ...newFolders]);
  const folderList = { path: folderListPath(prefix), mode: 0o644, text: [...folders].join("\n") };

  const allParts = [folderList, ...parts];
  writeParts(allParts);
  for (const folder of ownFolders(prefix)) prune(folder, allParts);
}

/** What an installation under `prefix` consists of, as far as it is there. */
export function installedPaths(prefix: string): string[] {
  const commands = SCRIPTS.map((script) => commandPath(prefix, script));
  const manual = Object.keys(manualFiles()).map((path) => `${prefix}/${path}`);
  return [...commands, ...manual, ...ownFolders(prefix)].filter((path) => lstat(path));
}

/** Removes an installation. Users' configs stay. */
export function uninstall(prefix: string): void {
  const innermostFirst = listedFolders(prefix).sort().reverse();
  for (const path of installedPaths(prefix)) removeTree(path);

  for (const folder of innermostFirst) {
    // Only an empty one can be removed.
    attempt(() => {
      if (lstat(folder)?.kind === "directory") remove(folder);
    });
  }
}
