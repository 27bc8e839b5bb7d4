import { basename, dirname, extname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { copyAll } from "../linux/copy.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { chmod } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import { replaceFile } from "../linux/replace_file.ts";
import { lstat } from "../linux/stat.ts";
import type { Tell } from "../shared/staging/stage.ts";
import { recordSaved } from "../shared/staging/unsaved.ts";

/** A name beside `path` that is free, for a version that cannot take its place. */
export function conflictPath(path: string): string {
  const extension = extname(path).length <= 16 ? extname(path) : "";
  const stem = Array.from(basename(path).slice(0, basename(path).length - extension.length));
  while (encode(stem.join("")).length > 160) stem.pop();
  for (let count = 1;; count++) {
    const candidate = `${dirname(path)}/${stem.join("")} (edited${
      count > 1 ? ` ${count}` : ""
    })${extension}`;
    if (!lstat(candidate)) return candidate;
  }
}

/** Gives `path` the content of the file that `openSource` opens. */
function overwrite(path: string, openSource: () => Descriptor, mode: number | undefined): void {
  const fill = (target: Descriptor) => {
    using source = openSource();
    copyAll(source, target);
  };
  // A rename would cut the file off from its other names. It is refused where the file or its folder is another's.
  const hasOtherNames = (lstat(path)?.links ?? 1) > 1;
  if (
    !hasOtherNames &&
    attempt(() => (replaceFile(path, fill, mode), true), Errno.EACCES, Errno.EPERM)
  ) return;
  using target = open(
    path,
    O.WRONLY | O.TRUNC | O.NOFOLLOW | (mode === undefined ? 0 : O.CREAT),
    mode,
  );
  fill(target);
  target.sync();
}

/** Carries a viewer's saves from a staged copy to the user's file. */
export class WriteBack {
  /** The file that saves go to, and its revision when it was last read or written. */
  #target: string;
  #targetRevision: string;
  #saved: string;
  #lastSeen: string | undefined;
  #failure: string | undefined;

  /** `revision` is that of `original` from before it was copied. */
  constructor(
    private original: string,
    revision: string,
    private copy: string,
    private tell: Tell,
  ) {
    this.#target = original;
    this.#targetRevision = revision;
    this.#saved = lstat(copy)!.revision;
    recordSaved(copy, this.#saved);
  }

  /** While the viewer runs: saves the copy once it has stayed the same since the last call. */
  poll(): void {
    const revision = attempt(() => lstat(this.copy))?.revision;
    if (revision === this.#lastSeen) this.#save();
    this.#lastSeen = revision;
  }

  /** After the viewer has ended: saves the copy, and tells whether every edit has reached a file of the user's. */
  finish(): boolean {
    attempt(() => chmod(dirname(this.copy), 0o700));
    return this.#save();
  }

  /** The viewer decides what is at this path. A link there must not make us read another file for it. */
  #openCopy = (): Descriptor => {
    const source = open(this.copy, O.NOFOLLOW | O.NONBLOCK);
    if (source.stat().kind === "file") return source;
    using _ = source;
    throw new Failure("the viewer has replaced its copy with something else");
  };

  #save(): boolean {
    const copy = attempt(() => lstat(this.copy));
    if (copy?.kind !== "file" || copy.revision === this.#saved) return true;
    try {
      const conflict = lstat(this.#target)?.revision !== this.#targetRevision;
      const target = conflict ? conflictPath(this.original) : this.#target;
      overwrite(
        target,
        this.#openCopy,
        conflict ? (lstat(this.original)?.mode ?? 0o600) & 0o666 : undefined,
      );
      if (conflict) {
        this.tell(
          `${quote(this.#target)} was changed by something else; your edits are in ${
            quote(target)
          }`,
        );
      }
      [this.#target, this.#targetRevision, this.#saved] = [
        target,
        lstat(target)!.revision,
        copy.revision,
      ];
      recordSaved(this.copy, this.#saved);
      return true;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (this.#failure !== copy.revision) {
        this.tell(`cannot save ${quote(this.original)}: ${error.message}`);
      }
      this.#failure = copy.revision;
      return false;
    }
  }
}
