// Firejail reads the whole table of mounts after each mount, so its time grows with the square of
// the grants. Many files are therefore gathered in a staged folder, and that is one grant:
//
//   FOLDER/1/NAME, FOLDER/2/NAME   a numbered folder for each that the files came from

import { basename, dirname } from "@std/path/posix";
import { copyAll } from "../linux/copy.ts";
import { O, open } from "../linux/descriptor.ts";
import { ensureDir, remove } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";
import { MEMORY_LIMIT, stageRoots } from "../shared/staging/stage.ts";
import { createPrivate, rootsOn, type ShownFile, type ShowOptions, tryLink } from "./show_file.ts";

/** Up to this many files, a grant each costs less than a runtime that stays to clear a stage. */
const MOST_GRANTS = 100;

function tryCopy(from: string, to: string): boolean {
  const isCopied = attempt(() => {
    using source = open(from, O.NONBLOCK | O.NOFOLLOW);
    using target = createPrivate(to);
    copyAll(source, target);
    return true;
  });
  if (!isCopied) attempt(() => remove(to));
  return isCopied ?? false;
}

/** The staged folders of one sandbox, one for each file system. */
class Gathering {
  #linkFolders = new Map<bigint, string | undefined>();
  #copyFolder: string | undefined;
  #roomForCopies: number = MEMORY_LIMIT;
  #numbers = new Map<string, number>();

  constructor(private options: ShowOptions) {}

  /** The file at its new place, or as it was if it can be neither linked nor cheaply copied. */
  take(file: ShownFile): ShownFile {
    const found = stat(file.path);
    if (!found || file.writable || file.contents) return file;

    return this.#link(file, found.device) ?? this.#copy(file, found.size) ?? file;
  }

  #link(file: ShownFile, device: bigint): ShownFile | undefined {
    const { host, stage } = this.options;
    if (!this.#linkFolders.has(device)) {
      this.#linkFolders.set(device, stage.tryFolder(rootsOn(device, host)));
    }
    const folder = this.#linkFolders.get(device);
    if (!folder) return undefined;

    const path = this.#placeIn(folder, file);
    const note = file.note ?? "linked, as there are many files";
    return tryLink(file.path, path) ? { ...file, path, folder, note } : undefined;
  }

  /** A large file takes longer to copy than to mount, and the copies have to fit in memory. */
  #copy(file: ShownFile, size: number): ShownFile | undefined {
    const { host, stage } = this.options;
    if (size > Math.min(this.#roomForCopies, MEMORY_LIMIT / MOST_GRANTS)) return undefined;
    const folder = this.#copyFolder ??= stage.tryFolder(stageRoots(host, "memory"));
    if (!folder) return undefined;

    this.#roomForCopies -= size;
    const path = this.#placeIn(folder, file);
    const note = file.note ?? "copied, as there are many files";
    return tryCopy(file.path, path) ? { ...file, path, folder, note } : undefined;
  }

  #placeIn(folder: string, { source, path }: ShownFile): string {
    const origin = dirname(source);
    if (!this.#numbers.has(origin)) this.#numbers.set(origin, this.#numbers.size + 1);

    const numbered = `${folder}/${this.#numbers.get(origin)}`;
    ensureDir(numbered);
    return `${numbered}/${basename(path)}`;
  }
}

/** The files of one sandbox in their order: as they are if they are few, else gathered. */
export function gatherFiles(files: readonly ShownFile[], options: ShowOptions): ShownFile[] {
  if (files.length <= MOST_GRANTS) return [...files];

  const gathering = new Gathering(options);
  const taken = new Map<string, ShownFile>();
  return files.map((file) => {
    // A file may be named twice.
    if (!taken.has(file.path)) taken.set(file.path, gathering.take(file));
    return taken.get(file.path)!;
  });
}
