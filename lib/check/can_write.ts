import { O, open } from "../linux/descriptor.ts";
import { remove, uniqueName } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";

/** Whether a file can be opened for writing, or a file can be made in a folder. Nothing changes. */
export function canWrite(path: string): boolean {
  const isFolder = stat(path)?.kind === "directory";
  const target = isFolder ? `${path}/.firedoor-probe-${uniqueName()}` : path;
  const creation = isFolder ? O.CREAT | O.EXCL : 0;

  using file = attempt(() => open(target, O.WRONLY | O.NONBLOCK | creation));
  if (file && isFolder) remove(target);
  return file !== undefined;
}
