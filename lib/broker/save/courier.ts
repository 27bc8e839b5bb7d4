// Copies from a save folder to Downloads. Nothing is moved, so the sandbox has no hold on what
// arrives. A copy is made under a hidden name, put on the disk, and then renamed to a free name.
// An app may be able to write in Downloads too, so that side is walked as tree.ts describes.

import { basename, dirname } from "@std/path/posix";
import { Failure } from "../../failure.ts";
import { copyInSteps, haveSameContent } from "../../linux/copy.ts";
import { type Descriptor, O, open } from "../../linux/descriptor.ts";
import { makeDir, renameIfFree } from "../../linux/files.ts";
import { attempt, Errno } from "../../linux/libc.ts";
import { sleep } from "../../linux/timer.ts";
import type { Allowance } from "./limits.ts";
import { harmlessName, takeFreeName } from "./names.ts";
import { isFresh, isPlain, type Outbox } from "./outbox.ts";
import { type Item, openBelow, pathIn, removeBelow } from "./tree.ts";

/** How long copying may keep other work waiting, in milliseconds. */
const TURN_MS = 20;

/** Up to this many files are put on the disk one by one. */
const FEW_FILES = 16;

/** A file is no longer what was surveyed. */
export class Changed extends Failure {
  constructor() {
    super("it changed while it was read");
  }
}

/** One delivery. */
interface Trip {
  downloads: Descriptor;
  /** By its path in the save folder, where each item has gone in Downloads on this trip. */
  placed: Map<string, string>;
  syncsEachFile: boolean;
}

/** Delivers the entries of one save folder. */
export class Courier {
  /** By its path in the save folder, where the last version of each item is in Downloads. */
  #arrived = new Map<string, string>();
  #turnEnds: number = 0;

  /** `temporary` is the hidden name for a copy that is not complete. */
  constructor(private outbox: Outbox, private allowance: Allowance, private temporary: string) {}

  /**
   * Delivers a surveyed entry, and gives its name in Downloads; undefined if all of it was there
   * already. What is new in a folder that has arrived earlier joins it.
   */
  async deliver(surveyed: readonly Item[], downloads: Descriptor): Promise<string | undefined> {
    const [top] = surveyed;
    const joins = top.kind === "directory" && this.#isStillThere(top, downloads);
    const items = surveyed.filter((item) => isPlain(item) && this.#isDue(item, joins, downloads));
    if (items.length === 0) return undefined;

    const bytes = items.reduce((sum, { kind, size }) => kind === "file" ? sum + size : sum, 0);
    this.allowance.require({ bytes, entries: items.length, names: joins ? 0 : 1 });

    const trip: Trip = { downloads, placed: new Map(), syncsEachFile: items.length <= FEW_FILES };
    if (top.kind === "directory" && !joins) await this.#placeNewFolder(items, trip);
    else await this.#placeOneByOne(items, trip);

    if (!joins) this.allowance.spend("names", 1);
    return this.#arrived.get(top.path);
  }

  /** Whether an item is a later version of a file that has arrived. */
  supersedes(item: Item): boolean {
    return item.kind === "file" && this.#arrived.has(item.path) && !this.outbox.record.covers(item);
  }

  #isStillThere({ path }: Item, downloads: Descriptor): boolean {
    const earlier = this.#arrived.get(path);
    using folder = earlier ? attempt(() => openBelow(downloads, earlier, O.DIRECTORY)) : undefined;
    return folder !== undefined;
  }

  #isDue(item: Item, joins: boolean, downloads: Descriptor): boolean {
    if (item.kind === "directory") return !joins || !this.#isStillThere(item, downloads);

    const isInNewFolder = !joins && item.path.includes("/");
    if (isInNewFolder) return true;
    return isFresh(item, this.outbox.record) && !this.#hasArrivedAlike(item, downloads);
  }

  #hasArrivedAlike(item: Item, downloads: Descriptor): boolean {
    const earlier = this.#arrived.get(item.path);
    if (!earlier) return false;

    return attempt(() => {
      using copy = openBelow(downloads, earlier);
      using source = this.#openUnchanged(item);
      const { kind, size } = copy.stat();
      return kind === "file" && size === item.size && haveSameContent(source, copy);
    }) ?? false;
  }

  /** The folder appears all at once. */
  async #placeNewFolder([top, ...below]: readonly Item[], trip: Trip): Promise<void> {
    const { downloads, placed } = trip;
    const name = await this.#viaTemporary(downloads, top, async () => {
      makeDir(pathIn(downloads, this.temporary), 0o777);
      placed.set(top.path, this.temporary);

      for (const item of below) await this.#place(item, trip);
      if (!trip.syncsEachFile) await downloads.syncFileSystem();
    });
    syncFolder(downloads);

    for (const [path, at] of placed) {
      this.#arrived.set(path, name + at.slice(this.temporary.length));
    }
  }

  async #placeOneByOne(items: readonly Item[], trip: Trip): Promise<void> {
    try {
      for (const item of items) await this.#place(item, trip);
    } finally {
      for (const [path, at] of trip.placed) this.#arrived.set(path, at);
    }
    if (!trip.syncsEachFile) await trip.downloads.syncFileSystem();
  }

  /** Copies one file, or makes one empty folder. */
  async #place(item: Item, { downloads, placed, syncsEachFile }: Trip): Promise<void> {
    const above = dirname(item.path);
    const parentPath = placed.get(above) ?? this.#arrived.get(above) ?? ".";
    using parent = openBelow(downloads, parentPath, O.DIRECTORY);

    const name = await this.#viaTemporary(parent, item, async () => {
      const path = pathIn(parent, this.temporary);
      if (item.kind === "directory") makeDir(path, 0o777);
      else await this.#copy(item, path, syncsEachFile);
    });
    if (syncsEachFile) syncFolder(parent);

    placed.set(item.path, parentPath === "." ? name : `${parentPath}/${name}`);
    this.allowance.spend("entries", 1);
    if (item.kind === "file") this.allowance.spend("bytes", item.size);
    await this.#giveWay();
  }

  /** Gives what `make` has made under the hidden name a free name, or removes it. */
  async #viaTemporary(parent: Descriptor, item: Item, make: () => Promise<void>): Promise<string> {
    const from = pathIn(parent, this.temporary);
    try {
      // A crash may have left one.
      removeBelow(parent, this.temporary);
      await make();
      const wanted = harmlessName(basename(item.path));
      return takeFreeName(wanted, (name) => renameIfFree(from, pathIn(parent, name)));
    } catch (error) {
      attempt(() => removeBelow(parent, this.temporary));
      throw error;
    }
  }

  async #copy(item: Item, path: string, syncs: boolean): Promise<void> {
    using source = this.#openUnchanged(item);
    const mode = source.stat().mode & 0o666 | 0o600;
    using copy = open(path, O.WRONLY | O.CREAT | O.EXCL, mode);

    for (const _ of copyInSteps(source, copy, item.size)) await this.#giveWay();
    if (source.stat().revision !== item.revision) throw new Changed();
    if (syncs) copy.sync();
  }

  #openUnchanged({ path, revision }: Item): Descriptor {
    const openIt = () => openBelow(this.outbox.folder, path);
    const file = attempt(openIt, Errno.ENOENT, Errno.ENOTDIR, Errno.ELOOP);
    const found = file?.stat();
    if (found?.kind === "file" && found.revision === revision) return file!;

    file?.[Symbol.dispose]();
    throw new Changed();
  }

  async #giveWay(): Promise<void> {
    if (performance.now() < this.#turnEnds) return;
    await sleep(0);
    this.#turnEnds = performance.now() + TURN_MS;
  }
}

/** Puts a folder's new names on the disk. Some file systems need no such call, and refuse it. */
function syncFolder(folder: Descriptor): void {
  attempt(() => folder.sync(), Errno.EINVAL);
}
