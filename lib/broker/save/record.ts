import { encode } from "../../linux/bytes.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { attempt } from "../../linux/libc.ts";
import type { Item } from "./tree.ts";

type Version = Pick<Item, "path" | "revision">;

/** A revision and a path, neither of which has a NUL. One that a crash has cut off has no end. */
const ENTRY = /([^\0]*)\0([^\0]*)\0/g;

/**
 * What needs no delivery in a save folder: what firedoor has put there, and what has arrived. It is
 * also written to a file, so that a start after a crash does not deliver it again.
 */
export class SaveRecord {
  #revisions = new Map<string, string>();

  /** `file` gets what is added, and `text` is what it holds already. */
  constructor(private file?: Descriptor, text: string = "") {
    for (const [, revision, path] of text.matchAll(ENTRY)) this.#revisions.set(path, revision);
  }

  /** Whether some version of that path is recorded. */
  knows(path: string): boolean {
    return this.#revisions.has(path);
  }

  /** Whether this version is. */
  covers({ path, revision }: Version): boolean {
    return this.#revisions.get(path) === revision;
  }

  add(versions: readonly Version[]): void {
    for (const { path, revision } of versions) this.#revisions.set(path, revision);

    const text = versions.map(({ path, revision }) => `${revision}\0${path}\0`).join("");
    // Without the file, a crash costs a duplicate and no more.
    attempt(() => this.file?.write(encode(text)));
  }
}
