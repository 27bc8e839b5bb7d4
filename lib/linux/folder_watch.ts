// Learns of changes in folders through inotify, and uses no CPU meanwhile.

import { Descriptor, O } from "./descriptor.ts";
import { attempt, checked, cString, Errno, fromCString, libc } from "./libc.ts";
import { whenReady } from "./poll.ts";

const c = {
  init: libc("inotify_init1", { parameters: ["i32"], result: "i32" }),
  add: libc("inotify_add_watch", { parameters: ["i32", "buffer", "u32"], result: "i32" }),
};
const CLOEXEC = 0o2000000;
const IN = {
  MODIFY: 0x2,
  ATTRIB: 0x4,
  CLOSE_WRITE: 0x8,
  MOVED_TO: 0x80,
  CREATE: 0x100,
  OVERFLOW: 0x4000,
};
const WATCHED = IN.MODIFY | IN.ATTRIB | IN.CLOSE_WRITE | IN.MOVED_TO | IN.CREATE;
/** Offsets in `struct inotify_event`. */
const EVENT = { id: 0, mask: 4, nameLength: 12, name: 16 };
const BUFFER_SIZE = 1 << 16;

/** Something has been made or changed in a watched folder. */
export interface Change {
  /** What `add` gave for the folder. */
  id: number;
  /** Empty for the folder itself. */
  name: string;
  /**
   * True if a writer has closed the entry or it has come by a rename, false if it was made or
   * written to, and undefined if only its mode, times or links have changed.
   */
  isFinal: boolean | undefined;
}

/** A watch on some folders, but not on those below them. */
export class FolderWatch implements Disposable {
  #queue = new Descriptor(checked(c.init(CLOEXEC | O.NONBLOCK), "watch", "a folder"), "a watch");
  #buffer = new Uint8Array(BUFFER_SIZE);

  /** Watches one more folder, and gives a number that is the same whenever the folder is. */
  add(folder: Descriptor): number {
    return checked(c.add(this.#queue.fd, cString(folder.pinnedPath), WATCHED), "watch", "a folder");
  }

  /** Resolves once there are changes to take, or `signal` has aborted. */
  whenChanged(signal: AbortSignal): Promise<void> {
    return whenReady(this.#queue.fd, signal);
  }

  /** Takes the oldest changes, without waiting. Undefined if the kernel has dropped some. */
  take(): Change[] | undefined {
    const bytes = attempt(() => this.#queue.read(this.#buffer), Errno.EAGAIN);
    if (!bytes) return [];

    const view = new DataView(bytes.buffer);
    const changes: Change[] = [];
    for (let at = 0; at < bytes.length;) {
      const mask = view.getUint32(at + EVENT.mask, true);
      if (mask & IN.OVERFLOW) return undefined;

      const nameLength = view.getUint32(at + EVENT.nameLength, true);
      changes.push({
        id: view.getInt32(at + EVENT.id, true),
        name: nameLength === 0 ? "" : fromCString(bytes.subarray(at + EVENT.name)),
        isFinal: mask & IN.ATTRIB ? undefined : (mask & (IN.CLOSE_WRITE | IN.MOVED_TO)) !== 0,
      });
      at += EVENT.name + nameLength;
    }
    return changes;
  }

  [Symbol.dispose](): void {
    this.#queue[Symbol.dispose]();
  }
}
