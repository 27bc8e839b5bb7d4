import type { Descriptor } from "../../linux/descriptor.ts";
import { FolderWatch } from "../../linux/folder_watch.ts";
import { attempt } from "../../linux/libc.ts";
import { sleep } from "../../linux/timer.ts";
import { namesIn } from "./tree.ts";

/** So many reads empty the kernel's queue, unless a program keeps filling it. */
const READS_AT_ONCE = 16;

/**
 * Tells which entries at the top of a folder have changed, at any depth. Where the user has run out
 * of inotify watches, it names them all each time.
 */
export class Changes implements Disposable {
  #watch: FolderWatch | undefined = attempt(() => new FolderWatch());
  #rootId: number | undefined;
  /** For each watched folder below the root, the entry at the top that holds it. */
  #tops = new Map<number, string>();
  #isBlind: boolean;
  #hasMissedSome: boolean = true;

  constructor(private root: Descriptor) {
    this.#rootId = attempt(() => this.#watch?.add(root));
    this.#isBlind = this.#rootId === undefined;
  }

  /** Counts the changes in `folder` as changes of the entry `top`. */
  follow(folder: Descriptor, top: string): void {
    const id = attempt(() => this.#watch?.add(folder));
    if (id === undefined) this.#isBlind = true;
    else this.#tops.set(id, top);
  }

  /** Resolves once there may be something to take, or `signal` has aborted. */
  whenAny(signal: AbortSignal): Promise<void> {
    return this.#isBlind ? sleep(0) : this.#watch!.whenChanged(signal);
  }

  /** The changed entries, each with the last `isFinal` of a `Change` that had one. */
  take(): Map<string, boolean | undefined> {
    const changed = new Map<string, boolean | undefined>();

    for (let reads = 0; this.#watch && reads < READS_AT_ONCE; reads++) {
      const changes = this.#watch.take();
      if (changes?.length === 0) break;
      if (!changes) this.#hasMissedSome = true;

      for (const { id, name, isFinal } of changes ?? []) {
        const top = id === this.#rootId ? name : this.#tops.get(id);
        if (top) changed.set(top, isFinal ?? changed.get(top));
      }
    }

    if (this.#hasMissedSome || this.#isBlind) {
      const names = attempt(() => namesIn(this.root)) ?? [];
      for (const name of names) changed.set(name, false);
    }
    this.#hasMissedSome = false;
    return changed;
  }

  [Symbol.dispose](): void {
    this.#watch?.[Symbol.dispose]();
  }
}
