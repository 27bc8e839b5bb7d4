// Keeps the user's work from going with a stage. stage.ts tells when.

import { basename, dirname } from "@std/path/posix";
import { quote } from "../../failure.ts";
import { encode } from "../../linux/bytes.ts";
import { copyAll } from "../../linux/copy.ts";
import { O, open } from "../../linux/descriptor.ts";
import { chmod, ensureDir, readDir, readText, rename, uniqueName } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { replaceFile } from "../../linux/replace_file.ts";
import { lstat } from "../../linux/stat.ts";
import { isLockOrSwap } from "./scratch_names.ts";

/** Ends the name of a folder's record, which holds `REVISION/NAME`. */
const RECORD = ".saved";

/** Notes that the staged file `copy`, at `revision`, holds nothing that the user's file lacks. */
export function recordSaved(copy: string, revision: string): void {
  const record = encode(`${revision}/${basename(copy)}`);
  replaceFile(dirname(copy) + RECORD, (file) => file.write(record), 0o600);
}

/** A path that is free, for a folder of work that could not go where it should. */
export function newKeptPath(home: string): string {
  const today = new Date().toISOString().slice(0, 10);
  return `${home}/.local/share/firedoor/kept/${today}-${uniqueName()}`;
}

/** The regular files below `folder`, as relative paths. A viewer's links are not followed. */
function filesBelow(folder: string): string[] {
  chmod(folder, 0o700);

  return readDir(folder).flatMap((name) => {
    const { kind } = lstat(`${folder}/${name}`)!;
    if (kind === "directory") {
      return filesBelow(`${folder}/${name}`).map((below) => `${name}/${below}`);
    }
    return kind === "file" ? [name] : [];
  });
}

function move(from: string, to: string): void {
  ensureDir(dirname(to));
  chmod(from, 0o600);

  const isRenamed = attempt(() => {
    rename(from, to);
    return true;
  });
  if (isRenamed) return;

  using source = open(from, O.NOFOLLOW);
  replaceFile(to, (target) => copyAll(source, target), 0o600);
}

/** The staged copy if it has changed since it was saved, and what the viewer has put beside it. */
function unsavedIn(folder: string, saved: { name: string; revision: string }): string[] {
  const files = filesBelow(folder);

  return files.filter((file) => {
    const { revision, size } = lstat(`${folder}/${file}`)!;
    if (file === saved.name) return revision !== saved.revision;

    const isBackup = file === `${saved.name}~` && files.includes(saved.name);
    return size > 0 && !isBackup && !isLockOrSwap(basename(file));
  });
}

/** Keeps what is unsaved in a folder that has a record, and says where; undefined if nothing is. */
function keepFolder(folder: string, home: string): string | undefined {
  if (!lstat(folder)) return undefined;

  const [revision, name] = readText(folder + RECORD)!.split("/");
  const unsaved = unsavedIn(folder, { name, revision });
  if (unsaved.length === 0) return undefined;

  const kept = newKeptPath(home);
  for (const file of unsaved) move(`${folder}/${file}`, `${kept}/${file}`);

  const where = quote(unsaved.length === 1 ? `${kept}/${unsaved[0]}` : kept);
  return unsaved.includes(name)
    ? `edits to ${quote(name)} did not reach the file; they are kept in ${where}`
    : `what the viewer saved beside ${quote(name)} is kept in ${where}`;
}

/**
 * Moves the unsaved files of an ended run to a folder of their own, and returns a message for each
 * folder that had any. They do not go beside the original, where a hostile viewer could plant a
 * `.profile`.
 */
export function keepUnsaved(run: string, home: string): string[] {
  const records = readDir(run).filter((name) => name.endsWith(RECORD));
  const folders = records.map((record) => `${run}/${record.slice(0, -RECORD.length)}`);
  return folders.flatMap((folder) => keepFolder(folder, home) ?? []);
}
