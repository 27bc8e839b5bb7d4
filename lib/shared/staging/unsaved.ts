// Beside each folder that a viewer may write to lies a record of the version that has reached the user's file. Whatever
// else is in the folder when its run ends is the user's work, and must not go with the stage.

import { basename, dirname } from "@std/path/posix";
import { quote } from "../../failure.ts";
import { encode } from "../../linux/bytes.ts";
import { copyAll } from "../../linux/copy.ts";
import { O, open } from "../../linux/descriptor.ts";
import { chmod, ensureDir, readDir, readText, rename, uniqueName } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { replaceFile } from "../../linux/replace_file.ts";
import { lstat } from "../../linux/stat.ts";

const RECORD = ".saved";

/** Notes that the staged file `copy`, at `revision`, holds nothing that the user's file lacks. */
export function recordSaved(copy: string, revision: string): void {
  replaceFile(
    dirname(copy) + RECORD,
    (file) => file.write(encode(`${revision}/${basename(copy)}`)),
    0o600,
  );
}

/** The regular files below `folder`, as relative paths. A viewer made them, so links are not followed. */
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
  if (attempt(() => (rename(from, to), true))) return;
  using source = open(from, O.NOFOLLOW);
  replaceFile(to, (target) => copyAll(source, target), 0o600);
}

/**
 * Moves the unsaved files of an ended run to a folder of their own, and returns a message for each folder that had
 * any. They do not go beside the original, where a hostile viewer could plant a `.profile`.
 */
export function keepUnsaved(run: string, home: string): string[] {
  return readDir(run).filter((name) => name.endsWith(RECORD)).flatMap((record) => {
    const folder = `${run}/${record.slice(0, -RECORD.length)}`;
    if (!lstat(folder)) return [];
    const [revision, name] = readText(`${run}/${record}`)!.split("/");
    const files = filesBelow(folder);
    const unsaved = files.filter((file) => {
      const found = lstat(`${folder}/${file}`)!;
      const isBackup = file === `${name}~` && files.includes(name);
      return file === name ? found.revision !== revision : found.size > 0 && !isBackup;
    });
    if (unsaved.length === 0) return [];
    const kept = `${home}/.local/share/firedoor/kept/${
      new Date().toISOString().slice(0, 10)
    }-${uniqueName()}`;
    for (const file of unsaved) move(`${folder}/${file}`, `${kept}/${file}`);
    const where = quote(unsaved.length === 1 ? `${kept}/${unsaved[0]}` : kept);
    return unsaved.includes(name)
      ? [`edits to ${quote(name)} did not reach the file; they are kept in ${where}`]
      : [`what the viewer saved beside ${quote(name)} is kept in ${where}`];
  });
}
