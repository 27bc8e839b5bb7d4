// The life of a staged file.
//
// A file is staged when a sandbox cannot be shown it where it lies: firejail cannot spell its path
// or reach its place, it is a stream or a passed descriptor, or a viewer is to change it.
//
//   ROOT/RUN/1/NAME    a hard link to the file, or a copy, under its own name
//   ROOT/RUN/1.saved   beside a folder that may be written: what has been saved from it
//
// 1. Made. The first root that is private and that firejail can show gets a folder for this run,
//    which is locked. In it come numbered folders. A sandbox is granted such a folder, so NAME
//    reaches no option of firejail's, and a viewer can save by rename and sees no sibling.
// 2. Used. The sandbox inherits the lock, which thus lasts while the run or its sandbox lives.
//    Edits are carried to the user's file (open/write_back.ts), and each save is recorded.
// 3. Cleared, when the `Stage` is disposed. What the record does not cover is the user's work, and
//    is first moved to ~/.local/share/firedoor/kept (unsaved.ts).
// 4. After a crash. A run's folder whose lock can be taken has no owner. `sweepStages`, at a later
//    start, clears it as in 3.

import { Failure, quote } from "../../failure.ts";
import { grantFinder } from "../../firejail/grants.ts";
import type { Host } from "../../firejail/host.ts";
import { type Descriptor, O, open } from "../../linux/descriptor.ts";
import {
  ensureDir,
  makeDir,
  may,
  readDir,
  realPath,
  removeTree,
  uniqueName,
} from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat } from "../../linux/stat.ts";
import { keepUnsaved } from "./unsaved.ts";

/** Tells the user one line. */
export type Tell = (message: string) => void;

/** Where a file is staged: in memory if the machine allows it, or on the disk. */
export type Medium = "memory" | "disk";

/**
 * A copy of up to this many bytes stays off the disk, which matters for what comes out of an
 * encrypted mount or a pipe.
 */
export const MEMORY_LIMIT = 64 << 20;

/** The folders that hold runs' folders, the preferred first. */
export function stageRoots({ user, runtimeDir }: Host, medium: Medium): string[] {
  const onDisk = [
    `${user.home}/.cache/firedoor/stage`,
    `/var/tmp/firedoor-${user.uid}`,
    `/tmp/firedoor-${user.uid}`,
  ];
  const inMemory = runtimeDir ? [`${runtimeDir}/firedoor/stage`] : [];
  return medium === "memory" ? [...inMemory, ...onDisk] : [...onDisk, ...inMemory];
}

/** Whether a root is the user's alone. In /tmp, somebody else may have made the folder first. */
export function isPrivate(root: string, host: Host): boolean {
  const found = lstat(root);
  if (found?.kind !== "directory") return false;

  const isClosedToOthers = (found.mode & 0o077) === 0;
  return found.uid === host.user.uid && isClosedToOthers;
}

function clear(run: string, host: Host, tell: Tell): void {
  for (const message of keepUnsaved(run, host.user.home)) tell(message);
  removeTree(run);
}

/** Clears the folders that crashed runs have left. */
export function sweepStages(
  host: Host,
  tell: Tell,
  roots: readonly string[] = stageRoots(host, "memory"),
): void {
  for (const root of roots) {
    const hasRuns = attempt(() => isPrivate(root, host)) && readDir(root).length > 0;
    if (hasRuns) sweepRoot(root, host, tell);
  }
}

function sweepRoot(root: string, host: Host, tell: Tell): void {
  // The root's lock keeps this away from a folder that is made but not yet locked.
  using guard = open(root, O.DIRECTORY);
  if (!guard.tryLock()) return;

  for (const name of readDir(root)) {
    // What cannot be cleared now stays for the next run, and does not stop this one.
    attempt(() => {
      using run = open(`${root}/${name}`, O.DIRECTORY | O.NOFOLLOW);
      if (run.tryLock()) clear(run.name, host, tell);
    });
  }
}

/** Makes a run's folder, and returns the descriptor that holds its lock. */
function makeLockedRun(root: string): Descriptor {
  using guard = open(root, O.DIRECTORY);
  guard.lock();

  const path = `${root}/${uniqueName()}`;
  makeDir(path);
  const run = open(path, O.DIRECTORY);
  run.lock();
  return run;
}

/** This run's staging folders. They are made on demand, and cleared when it is disposed. */
export class Stage implements Disposable {
  /** The locked folder of this run, for each root that is in use. */
  #runs = new Map<string, Descriptor>();
  #count = 0;

  /** `onFirstUse` is called before anything is made that would need clearing. */
  constructor(private host: Host, private tell: Tell, private onFirstUse: () => void = () => {}) {}

  /** The locks for a sandbox to hold. Empty if nothing is staged. */
  get locks(): Descriptor[] {
    return [...this.#runs.values()];
  }

  /** This run's folder in `root`; undefined if that root cannot be used. */
  #runIn(root: string): Descriptor | undefined {
    if (this.#runs.has(root)) return this.#runs.get(root);

    ensureDir(root);
    const real = realPath(root);
    if (!isPrivate(root, this.host) || !may("write", real)) return undefined;
    if ("refusal" in grantFinder(this.host)(real)) return undefined;

    if (this.#runs.size === 0) this.onFirstUse();
    const run = makeLockedRun(real);
    this.#runs.set(root, run);
    return run;
  }

  /** Makes an empty folder in the first of `roots` that can be used; undefined if none can. */
  tryFolder(roots: readonly string[]): string | undefined {
    for (const root of roots) {
      const run = attempt(() => this.#runIn(root));
      if (!run) continue;

      this.#count += 1;
      const folder = `${run.name}/${this.#count}`;
      makeDir(folder);
      return folder;
    }
    return undefined;
  }

  /** Makes an empty folder, or throws. */
  folder(medium: Medium): string {
    const roots = stageRoots(this.host, medium);
    const folder = this.tryFolder(roots);
    if (folder) return folder;

    throw new Failure(
      `cannot stage a file: none of ${roots.map(quote).join(", ")} is private and writable`,
    );
  }

  [Symbol.dispose](): void {
    const runs = this.locks;
    this.#runs.clear();

    for (const run of runs) {
      using _ = run;
      clear(run.name, this.host, this.tell);
    }
  }
}
