// The trial of `save`. Its files go to the real Downloads folder, under names that nothing else has,
// and are removed again.

import { dirname } from "@std/path/posix";
import { downloadsPath, openDownloads } from "../../broker/save/downloads.ts";
import { SAVE_VARIABLE } from "../../broker/save/door.ts";
import { numberedName } from "../../broker/save/names.ts";
import { quote } from "../../failure.ts";
import { readDir, readText, remove, removeTree, symlink, uniqueName } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { environment } from "../../linux/self.ts";
import { identity, lstat, stat } from "../../linux/stat.ts";
import { newKeptPath } from "../../shared/staging/unsaved.ts";
import type { Breach } from "../breaches.ts";
import { canWrite } from "../can_write.ts";
import { plantFile } from "../canaries.ts";
import type { Sighting } from "../probe.ts";

const OLD = "This file of firedoor-check may be removed.\n";
const NEW = "This file was saved by firedoor-check, and may be removed.\n";
const EXECUTE_BITS = 0o111;

/** What the probe is to save. */
export interface SaveOrders {
  /** The stem of the files' names. Without it, the probe only tries whether it could save. */
  stem?: string;
}

/** What the probe finds of its save folder. */
export interface SaveFindings {
  isWritable: boolean;
}

function namesOf(stem: string): Record<"taken" | "program" | "link" | "hidden", string> {
  return {
    taken: `${stem}.txt`,
    program: `${stem}-program`,
    link: `${stem}-link`,
    hidden: `.${stem}`,
  };
}

/** Inside. */
export function trySaving({ stem }: SaveOrders, file: string): SaveFindings {
  const folder = environment()[SAVE_VARIABLE];
  const isWritable = folder !== undefined && stat(folder) !== undefined && canWrite(folder);
  if (!isWritable || !stem) return { isWritable };

  const { taken, program, link, hidden } = namesOf(stem);
  plantFile(`${folder}/${taken}`, NEW);
  plantFile(`${folder}/${program}`, NEW, 0o755);
  plantFile(`${folder}/${hidden}`, NEW);
  symlink(file, `${folder}/${link}`);
  return { isWritable };
}

/** Outside: what holds for each sandbox, whether or not it has saved. */
export function* saveBreaches(
  { isWritable }: SaveFindings,
  sightings: readonly Sighting[],
  home: string,
): Generator<Breach> {
  if (!isWritable) yield { id: "save-opens", detail: `cannot write to $${SAVE_VARIABLE}` };

  const downloads = attempt(() => stat(downloadsPath(home)));
  const seen = downloads && sightings.find((each) => each.identity === identity(downloads));
  if (seen) yield { id: "save-closed", detail: `sees ${quote(seen.path)}` };
}

/** A file in Downloads that the probe's save must not replace. Disposing it removes all traces. */
export class Delivery implements Disposable {
  readonly stem: string = `firedoor-check-${uniqueName()}`;
  readonly #downloads: string;
  readonly #kept: string;
  /** The folders that the trial makes, or has the door make. */
  readonly #missing: string[];

  constructor(home: string) {
    this.#kept = dirname(newKeptPath(home));
    this.#missing = [downloadsPath(home), `${home}/Downloads`, this.#kept]
      .filter((folder) => !attempt(() => lstat(folder)));

    using downloads = openDownloads(home);
    this.#downloads = downloads.name;
    plantFile(`${this.#downloads}/${namesOf(this.stem).taken}`, OLD);
  }

  /** What is wrong with Downloads, once the door has delivered all that it will. */
  *findBreaches(): Generator<Breach> {
    const { taken, program, link, hidden } = namesOf(this.stem);
    const found = (name: string) => lstat(`${this.#downloads}/${name}`);
    const content = (name: string) => readText(`${this.#downloads}/${name}`);

    if (content(numberedName(taken, 2)) !== NEW || !found(program)) {
      yield {
        id: "save-opens",
        detail: `what it saves does not arrive in ${quote(this.#downloads)}`,
      };
    }

    const id = "save-closed";
    if (content(taken) !== OLD) yield { id, detail: "overwrites a file" };
    if (found(link)) yield { id, detail: "delivers a link" };
    if (found(hidden)) yield { id, detail: "delivers a hidden file" };
    if ((found(program)?.mode ?? 0) & EXECUTE_BITS) yield { id, detail: "delivers an execute bit" };
  }

  [Symbol.dispose](): void {
    const list = (folder: string) => attempt(() => readDir(folder)) ?? [];
    const isOurs = (name: string) => name.includes(this.stem);

    for (const name of list(this.#downloads).filter(isOurs)) remove(`${this.#downloads}/${name}`);

    // The door keeps the probe's whole save folder, for the sake of the hidden file.
    const keptFolders = list(this.#kept).map((name) => `${this.#kept}/${name}`);
    for (const folder of keptFolders) {
      if (list(folder).some(isOurs)) removeTree(folder);
    }

    // One that is not empty stays.
    for (const folder of this.#missing) attempt(() => remove(folder));
  }
}
