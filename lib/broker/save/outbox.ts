// Decides what an entry at the top of a save folder is, and what of it is to be delivered.

import { basename } from "@std/path/posix";
import type { Descriptor } from "../../linux/descriptor.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat } from "../../linux/stat.ts";
import { isLockOrSwap, isTemporary } from "../../shared/staging/scratch_names.ts";
import type { SaveRecord } from "./record.ts";
import { type Item, openBelow, pathIn } from "./tree.ts";

/** A folder that a sandbox saves in. */
export interface Outbox {
  folder: Descriptor;
  record: SaveRecord;
  /** The name of a file in it that `--write` carries to the original instead. */
  writtenBack?: string;
}

/** Programs make these in a home that lacks them. */
const USUAL_FOLDERS = ["Desktop", "Documents", "Downloads", "Music", "Pictures", "Videos"];

/** The kinds of name that are not delivered from the top of a folder. */
export type Withheld = "lock" | "temporary" | "hidden";

/** Why a name at the top is not delivered; undefined if it is. */
export function whyWithheld(
  { folder, record }: Outbox,
  name: string,
): Withheld | undefined {
  const isOpenedFile = record.knows(name);
  const exists = (sibling: string) => attempt(() => lstat(pathIn(folder, sibling))) !== undefined;

  if (!isOpenedFile && isLockOrSwap(name)) return "lock";
  if (!isOpenedFile && isTemporary(name, exists)) return "temporary";
  return name.startsWith(".") ? "hidden" : undefined;
}

/** Whether an item is of a kind that arrives. */
export function isPlain({ kind }: Item): boolean {
  return kind === "file" || kind === "directory";
}

/** The items of an entry, without those that a program has made for itself. */
export function withoutLitter(items: readonly Item[]): Item[] {
  const isUnusedFolder = items.length === 1 && items[0].kind === "directory" &&
    USUAL_FOLDERS.includes(items[0].path);
  if (isUnusedFolder) return [];

  const isLock = ({ kind, path }: Item) => kind !== "directory" && isLockOrSwap(basename(path));
  return items.filter((item) => !isLock(item));
}

/** Whether an item has yet to be dealt with. A folder's revision changes with every lock file. */
export function isFresh(item: Item, record: SaveRecord): boolean {
  return item.kind === "directory" ? !record.knows(item.path) : !record.covers(item);
}

/** Whether a program still has one of these open for writing. */
export function isBeingWritten({ folder }: Outbox, items: readonly Item[]): boolean {
  return items.filter(({ kind }) => kind === "file").some(({ path }) =>
    attempt(() => {
      using file = openBelow(folder, path);
      return file.hasWriter();
    })
  );
}
