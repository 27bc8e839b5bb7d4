// The fresh folder that a run works in.

import { dirname } from "@std/path/posix";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { chmod, makeDir, readDir, realPath, removeTree, uniqueName } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { startTimeOf } from "../linux/process_tree.ts";
import { lstat } from "../linux/stat.ts";
import { requireTool, startTool } from "../linux/tool.ts";

const PREFIX = "firedoor-run-";
const WORK_DIR_NAME = /^firedoor-run-(?<pid>\d+)-[\da-f]{12}$/;
const FINAL_SLASH = /\/$/;

/** The path for a fresh working directory in `base`. */
export function workDirIn(base: string = "/tmp"): string {
  const folder = realPath(base).replace(FINAL_SLASH, "");
  return `${folder}/${PREFIX}${Deno.pid}-${uniqueName()}`;
}

/** Removes a working directory, if it is this user's and no run holds its lock. */
function removeIfAbandoned(path: string): void {
  using folder = open(path, O.DIRECTORY | O.NOFOLLOW);
  const isOwn = folder.stat().uid === Deno.uid();
  if (isOwn && folder.tryLock()) removeTree(folder.name);
}

/** Clears the folders of runs that were killed along with their watchdogs. */
function sweep(base: string): void {
  const names = attempt(() => readDir(base, PREFIX)) ?? [];
  for (const name of names) {
    const pid = WORK_DIR_NAME.exec(name)?.groups?.pid;
    if (!pid) continue;

    const isRunning = Boolean(startTimeOf(Number(pid)));
    if (!isRunning) attempt(() => removeIfAbandoned(`${base}/${name}`));
  }
}

/** A user who owns a tree may swap a link into it meanwhile, which `rm` is proof against. */
function removeWorkDir(path: string): void {
  if (lstat(path)?.uid === Deno.uid()) removeTree(path);
  else startTool([requireTool("rm", "coreutils"), "-rf", "--", path])();
}

/** Makes a working directory, and returns its lock. `cleanup` removes it. */
export function makeWorkDir(path: string, cleanup: DisposableStack): Descriptor {
  makeDir(path);
  cleanup.defer(() => removeWorkDir(path));
  // The umask may have taken some of the owner's rights.
  chmod(path, 0o700);

  const folder = cleanup.use(open(path, O.DIRECTORY));
  attempt(() => folder.lock());
  cleanup.defer(() => sweep(dirname(path)));
  return folder;
}
