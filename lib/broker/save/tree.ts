// Reads and removes a tree that a hostile program is changing meanwhile. Each step goes from an
// open folder to one name in it, and follows no link, so that no step can lead out of the tree.

import { type Descriptor, O, open } from "../../linux/descriptor.ts";
import { chmod, readDir, remove } from "../../linux/files.ts";
import { attempt, Errno } from "../../linux/libc.ts";
import { type Kind, lstat } from "../../linux/stat.ts";
import { beyondLimit, SAVE_LIMITS } from "./limits.ts";

/** An entry of a tree, as it was when it was seen. */
export interface Item {
  /** From the tree's root. */
  path: string;
  kind: Kind;
  size: number;
  revision: string;
}

/** The path of one name in an open folder. */
export function pathIn(folder: Descriptor, name: string): string {
  return `${folder.pinnedPath}/${name}`;
}

/** Opens what is at a relative path. */
export function openBelow(folder: Descriptor, path: string, flags: number = O.RDONLY): Descriptor {
  const [name, ...below] = path.split("/");
  // Without NONBLOCK, opening a FIFO would wait for a writer.
  if (below.length === 0) return open(pathIn(folder, name), flags | O.NOFOLLOW | O.NONBLOCK);

  using next = open(pathIn(folder, name), O.DIRECTORY | O.NOFOLLOW);
  return openBelow(next, below.join("/"), flags);
}

/** The names in a folder. There is one more than the limit allows if it has too many. */
export function namesIn(folder: Descriptor): string[] {
  return readDir(folder.pinnedPath, "", SAVE_LIMITS.entries + 1);
}

/**
 * The entry of that name and all below it, each folder before what it holds. `onFolder` gets each
 * folder before it is listed. Throws if the tree is beyond the limits, or cannot be read.
 */
export function survey(
  root: Descriptor,
  name: string,
  onFolder?: (folder: Descriptor) => void,
): Item[] {
  const items: Item[] = [];

  function visit(parent: Descriptor, names: readonly string[]): void {
    const found = lstat(pathIn(parent, names.at(-1)!));
    if (!found) return;
    if (names.length > SAVE_LIMITS.depth) throw beyondLimit("depth");
    if (items.length === SAVE_LIMITS.entries) throw beyondLimit("entries");

    const { kind, size, revision } = found;
    items.push({ path: names.join("/"), kind, size, revision });
    if (kind !== "directory") return;

    using folder = attempt(() => openBelow(parent, names.at(-1)!, O.DIRECTORY), Errno.ENOENT);
    if (!folder) return;
    // In a folder that can be listed but not entered, every entry would seem to have gone.
    openBelow(folder, ".")[Symbol.dispose]();

    onFolder?.(folder);
    for (const below of namesIn(folder)) visit(folder, [...names, below]);
  }

  visit(root, [name]);
  return items;
}

/** Removes the entry of that name, if there is one, and all below it. */
export function removeBelow(parent: Descriptor, name: string): void {
  const kind = lstat(pathIn(parent, name))?.kind;
  if (!kind) return;

  if (kind === "directory") {
    using folder = openBelow(parent, name, O.DIRECTORY);
    // An archive may bring folders that are read-only.
    attempt(() => chmod(folder.pinnedPath, 0o700));
    for (const below of namesIn(folder)) removeBelow(folder, below);
  }
  remove(pathIn(parent, name));
}
