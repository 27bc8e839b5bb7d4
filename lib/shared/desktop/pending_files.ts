import { Failure } from "../../failure.ts";
import { followLinks, readText } from "../../linux/files.ts";
import { type Line, parseKeyFile } from "./key_file.ts";

/** The largest list or entry that is read. */
const LIMIT = 4 << 20;

/** A file to write, or to remove if `after` is undefined. `path` is no symlink. */
export interface Change {
  path: string;
  before: string | undefined;
  after: string | undefined;
}

/** The desktop's files as they would be after some changes. Two names that are links to one file are one file. */
export class PendingFiles {
  #real = new Map<string, string>();
  #files = new Map<string, Change & { lines?: Line[]; failure?: Failure }>();

  #file(name: string): Change & { lines?: Line[]; failure?: Failure } {
    if (!this.#real.has(name)) this.#real.set(name, followLinks(name));
    const path = this.#real.get(name)!;
    if (!this.#files.has(path)) {
      try {
        const text = readText(path, LIMIT);
        this.#files.set(path, { path, before: text, after: text });
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        // To the openers it is as good as missing, but it must not be overwritten.
        this.#files.set(path, { path, before: undefined, after: undefined, failure: error });
      }
    }
    return this.#files.get(path)!;
  }

  /** The path that a write to `name` would go to. */
  realPath(name: string): string {
    return this.#file(name).path;
  }

  read(name: string): string | undefined {
    return this.#file(name).after;
  }

  /** The same array for as long as the file is unchanged. */
  lines(name: string): readonly Line[] {
    const file = this.#file(name);
    return file.lines ??= parseKeyFile(file.after ?? "");
  }

  write(name: string, text: string | undefined): void {
    const file = this.#file(name);
    if (text === file.after) return;
    if (file.failure) throw file.failure;
    [file.after, file.lines] = [text, undefined];
  }

  get changes(): Change[] {
    return [...this.#files.values()].filter(({ before, after }) => before !== after);
  }
}
