import { Failure, quote } from "../failure.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import {
  chmod,
  ensureDir,
  makeDir,
  readDir,
  realPath,
  removeTree,
  uniqueName,
} from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { startTimeOf } from "../linux/process_tree.ts";

const PREFIX = "firedoor-run-";

/** The path for a fresh working directory in `base`. */
export function workDirIn(base: string = "/tmp"): string {
  return `${realPath(base).replace(/\/$/, "")}/${PREFIX}${Deno.pid}-${uniqueName()}`;
}

/** Clears the folders of runs that were killed along with their watchdogs. */
function sweep(base: string): void {
  for (const name of attempt(() => readDir(base, PREFIX)) ?? []) {
    const pid = /^firedoor-run-(\d+)-[\da-f]{12}$/.exec(name)?.[1];
    if (!pid || startTimeOf(Number(pid))) continue;
    attempt(() => {
      using folder = open(`${base}/${name}`, O.DIRECTORY | O.NOFOLLOW);
      if (folder.stat().uid === Deno.uid() && folder.tryLock()) removeTree(folder.name);
    });
  }
}

/** Makes that folder, and returns its lock. `cleanup` removes it. */
export function makeWorkDir(path: string, cleanup: DisposableStack): Descriptor {
  makeDir(path);
  cleanup.defer(() => removeTree(path));
  chmod(path, 0o700);
  const folder = cleanup.use(open(path, O.DIRECTORY));
  attempt(() => folder.lock());
  cleanup.defer(() => sweep(path.slice(0, path.lastIndexOf("/")) || "/"));
  return folder;
}

/** Takes the lock of that name, or refuses. It lies in home, which cron and a login share. */
export function takeLock(name: string, home: string): Descriptor {
  if (!/^\w[\w.-]{0,99}$/.test(name)) {
    throw new Failure(
      `cannot use the lock ${quote(name)}: a name has letters, digits, dots and dashes`,
    );
  }
  const folder = `${home}/.cache/firedoor/locks`;
  ensureDir(folder);
  const lock = open(`${folder}/${name}`, O.RDWR | O.CREAT);
  if (lock.tryLock()) return lock;
  lock[Symbol.dispose]();
  throw new Failure(`cannot start: another run holds the lock ${quote(name)}`);
}
