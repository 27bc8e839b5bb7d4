// Private folders for the files that cannot be shown where they lie. A run's folder is locked for as long as the run
// or its sandbox lives, so one whose lock can be taken was left by a crash.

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
  return found?.kind === "directory" && found.uid === host.user.uid && (found.mode & 0o077) === 0;
}

function clear(run: string, host: Host, tell: Tell): void {
  for (const message of keepUnsaved(run, host.user.home)) tell(message);
  removeTree(run);
}

/** Clears the folders that crashed runs have left. Edits that never reached their file are kept. */
export function sweepStages(
  host: Host,
  tell: Tell,
  roots: readonly string[] = stageRoots(host, "memory"),
): void {
  for (const root of roots) {
    if (!attempt(() => isPrivate(root, host)) || readDir(root).length === 0) continue;
    // The root's lock keeps this away from a folder that is made but not yet locked.
    using guard = open(root, O.DIRECTORY);
    if (!guard.tryLock()) continue;
    for (const name of readDir(root)) {
      // What cannot be cleared now stays for the next run, and does not keep this one from opening its file.
      attempt(() => {
        using run = open(`${root}/${name}`, O.DIRECTORY | O.NOFOLLOW);
        if (run.tryLock()) clear(run.name, host, tell);
      });
    }
  }
}

/** This run's staging folders. They are made on demand, and cleared when it is disposed. */
export class Stage implements Disposable {
  #runs = new Map<string, Descriptor>();
  #count = 0;

  /** `onFirstUse` is called before anything is made that would need clearing. */
  constructor(private host: Host, private tell: Tell, private onFirstUse: () => void = () => {}) {}

  /** The locks for a sandbox to hold. Empty if nothing is staged. */
  get locks(): Descriptor[] {
    return [...this.#runs.values()];
  }

  #run(root: string): Descriptor | undefined {
    if (this.#runs.has(root)) return this.#runs.get(root);
    ensureDir(root);
    const real = realPath(root);
    if (
      !isPrivate(root, this.host) || !may("write", real) ||
      "refusal" in grantFinder(this.host)(real)
    ) {
      return undefined;
    }
    if (this.#runs.size === 0) this.onFirstUse();
    using guard = open(real, O.DIRECTORY);
    guard.lock();
    const path = `${real}/${uniqueName()}`;
    makeDir(path);
    const run = open(path, O.DIRECTORY);
    run.lock();
    this.#runs.set(root, run);
    return run;
  }

  /** Makes an empty folder in the first of `roots` that can be used; undefined if none can. */
  tryFolder(roots: readonly string[]): string | undefined {
    for (const root of roots) {
      const run = attempt(() => this.#run(root));
      if (!run) continue;
      const folder = `${run.name}/${++this.#count}`;
      makeDir(folder);
      return folder;
    }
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
