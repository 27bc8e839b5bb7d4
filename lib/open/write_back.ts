import { basename, dirname, extname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { copyAll } from "../linux/copy.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { chmod } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import { replaceFile } from "../linux/replace_file.ts";
import { lstat } from "../linux/stat.ts";
import { every } from "../linux/timer.ts";
import type { Tell } from "../shared/staging/stage.ts";
import { recordSaved } from "../shared/staging/unsaved.ts";

const POLL_MS = 400;

/** With these, the name of a second version stays within the 255 bytes that a name may have. */
const MAX_EXTENSION_LENGTH = 16;
const MAX_STEM_BYTES = 160;

/** A name beside `path` that is free, for a version that cannot take its place. */
export function conflictPath(path: string): string {
  const name = basename(path);
  const extension = extname(path).length <= MAX_EXTENSION_LENGTH ? extname(path) : "";
  const stem = shorten(name.slice(0, name.length - extension.length));

  for (let count = 1;; count++) {
    const mark = count === 1 ? "edited" : `edited ${count}`;
    const candidate = `${dirname(path)}/${stem} (${mark})${extension}`;
    if (!lstat(candidate)) return candidate;
  }
}

function shorten(stem: string): string {
  const characters = Array.from(stem);
  while (encode(characters.join("")).length > MAX_STEM_BYTES) characters.pop();
  return characters.join("");
}

/** Gives `path` the content that `fill` writes. Given a `mode`, the file may be a new one. */
function overwrite(path: string, fill: (target: Descriptor) => void, mode?: number): void {
  // A rename would cut the file off from its other names.
  const hasOtherNames = (lstat(path)?.links ?? 1) > 1;
  if (!hasOtherNames) {
    const replace = () => {
      replaceFile(path, fill, mode);
      return true;
    };
    // It is refused where the file or its folder is another's.
    if (attempt(replace, Errno.EACCES, Errno.EPERM)) return;
  }

  const creation = mode === undefined ? 0 : O.CREAT;
  using target = open(path, O.WRONLY | O.TRUNC | O.NOFOLLOW | creation, mode);
  fill(target);
  target.sync();
}

/** Carries saves to the user's files for as long as `running` is pending, and gives its result. */
export async function savingDuring<T>(
  running: Promise<T>,
  writeBacks: readonly WriteBack[],
): Promise<T> {
  if (writeBacks.length === 0) return await running;

  using _polling = every(POLL_MS, () => writeBacks.forEach((each) => each.poll()));
  return await running;
}

/** Carries a viewer's saves from a staged copy to the user's file. */
export class WriteBack {
  /** The file that saves go to, and its revision when it was last read or written. */
  #target: string;
  #targetRevision: string;
  /** Revisions of the copy: the last that was saved, that was seen, and that failed to save. */
  #saved: string;
  #lastSeen: string | undefined;
  #lastFailed: string | undefined;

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

  /**
   * After the viewer has ended: saves the copy, and tells whether every edit has reached a file of
   * the user's.
   */
  finish(): boolean {
    attempt(() => chmod(dirname(this.copy), 0o700));
    return this.#save();
  }

  #save(): boolean {
    const copy = attempt(() => lstat(this.copy));
    if (copy?.kind !== "file" || copy.revision === this.#saved) return true;

    try {
      const target = this.#writeEdits();
      this.#noteSaved(target, copy.revision);
      return true;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;

      const isNews = this.#lastFailed !== copy.revision;
      if (isNews) this.tell(`cannot save ${quote(this.original)}: ${error.message}`);
      this.#lastFailed = copy.revision;
      return false;
    }
  }

  /** Writes over the target, or beside it if something else has changed it. Gives the path. */
  #writeEdits(): string {
    const fill = (target: Descriptor) => this.#copyInto(target);

    const isUntouched = lstat(this.#target)?.revision === this.#targetRevision;
    if (isUntouched) {
      overwrite(this.#target, fill);
      return this.#target;
    }

    const beside = conflictPath(this.original);
    const mode = (lstat(this.original)?.mode ?? 0o600) & 0o666;
    overwrite(beside, fill, mode);
    this.tell(
      `${quote(this.#target)} was changed by something else; your edits are in ${quote(beside)}`,
    );
    return beside;
  }

  #copyInto(target: Descriptor): void {
    // The viewer decides what is at this path. A link there must not make us read another file.
    using source = open(this.copy, O.NOFOLLOW | O.NONBLOCK);
    if (source.stat().kind !== "file") {
      throw new Failure("the viewer has replaced its copy with something else");
    }

    copyAll(source, target);
  }

  #noteSaved(target: string, copyRevision: string): void {
    this.#targetRevision = lstat(target)!.revision;
    this.#target = target;
    this.#saved = copyRevision;
    recordSaved(this.copy, this.#saved);
  }
}
