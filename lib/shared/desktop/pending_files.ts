import { basename, dirname } from "@std/path/posix";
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

interface PendingFile extends Change {
  /** `after`, parsed. */
  lines?: Line[];
  /** Why it could not be read. */
  failure?: Failure;
}

function load(path: string): PendingFile {
  try {
    const text = readText(path, LIMIT);
    return { path, before: text, after: text };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    // To the openers it is as good as missing, but it must not be overwritten.
    return { path, before: undefined, after: undefined, failure: error };
  }
}

/** What is read in the place of a file, if anything is. Without a text, the file is missing. */
type Substitute = (name: string) => { text: string | undefined } | undefined;

/**
 * The desktop's files as they would be after some changes. Two names that are links to one file
 * are one file.
 */
export class PendingFiles {
  #realPaths = new Map<string, string>();
  #files = new Map<string, PendingFile>();
  #substitutes = new Map<string, PendingFile | undefined>();

  constructor(private substitute?: Substitute) {}

  #substituteFor(name: string): PendingFile | undefined {
    if (!this.#substitutes.has(name)) {
      const found = this.substitute?.(name);
      this.#substitutes.set(name, found && { path: name, before: found.text, after: found.text });
    }
    return this.#substitutes.get(name);
  }

  #file(name: string): PendingFile {
    const substitute = this.#substituteFor(name);
    if (substitute) return substitute;

    if (!this.#realPaths.has(name)) this.#realPaths.set(name, followLinks(name));
    const path = this.#realPaths.get(name)!;

    if (!this.#files.has(path)) this.#files.set(path, load(path));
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
    file.lines ??= parseKeyFile(file.after ?? "");
    return file.lines;
  }

  write(name: string, text: string | undefined): void {
    const file = this.#file(name);
    if (text === file.after) return;
    if (file.failure) throw file.failure;

    file.after = text;
    file.lines = undefined;
  }

  /** The names of the files that are to be made in a folder. */
  addedTo(folder: string): string[] {
    const isAdded = (name: string) =>
      this.#file(name).before === undefined && this.read(name) !== undefined;
    const names = [...this.#realPaths.keys()].filter((name) => dirname(name) === folder);
    return names.filter(isAdded).map((name) => basename(name));
  }

  get changes(): Change[] {
    return [...this.#files.values()].filter(({ before, after }) => before !== after);
  }
}
