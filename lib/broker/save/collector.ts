// Has the saves of one folder delivered, and tells the user what has become of them.

import { Failure } from "../../failure.ts";
import { chmod } from "../../linux/files.ts";
import { attempt, SystemError } from "../../linux/libc.ts";
import { lstat } from "../../linux/stat.ts";
import type { Tell } from "../../shared/staging/stage.ts";
import { Changed, Courier } from "./courier.ts";
import { openDownloads } from "./downloads.ts";
import { type Allowance, SAVE_LIMITS } from "./limits.ts";
import { News } from "./news.ts";
import {
  isFresh,
  isPlain,
  type Outbox,
  whyWithheld,
  type Withheld,
  withoutLitter,
} from "./outbox.ts";
import { type Item, namesIn, pathIn, removeBelow, survey } from "./tree.ts";

/** What the collectors of one sandbox share. */
export interface Collecting {
  home: string;
  tell: Tell;
  allowance: Allowance;
  /** The hidden name in Downloads for a copy that is not complete. */
  temporary: string;
}

/** The saves of one folder. */
export class Collector {
  readonly news: News;
  #courier: Courier;
  /** How often something that had arrived was saved again, by the name at the top. */
  #repeats = new Map<string, number>();
  #troubled = new Set<string>();

  constructor(readonly outbox: Outbox, private shared: Collecting) {
    this.#courier = new Courier(outbox, shared.allowance, shared.temporary);
    this.news = new News(shared.tell);
  }

  /** Delivers a surveyed entry while the sandbox runs, unless it has come too often. */
  async collect(items: readonly Item[]): Promise<void> {
    const name = items[0].path;
    const repeats = this.#repeats.get(name) ?? 0;
    if (repeats + 1 >= SAVE_LIMITS.versions) {
      const why = `after ${SAVE_LIMITS.versions} versions, the last arrives when the program ends`;
      return this.noteFailure(name, new Failure(why));
    }

    const isRepeat = items.some((item) => this.#courier.supersedes(item));
    const hasArrived = await this.#deliver(items);
    if (isRepeat && hasArrived) this.#repeats.set(name, repeats + 1);
  }

  /** Notes why an entry has not arrived, once until it does. */
  noteFailure(name: string, failure: Failure): void {
    // A change brings the entry up again.
    if (failure instanceof Changed || this.#troubled.has(name)) return;

    if (this.#troubled.size < SAVE_LIMITS.names) this.#troubled.add(name);
    this.news.notSaved(name, failure instanceof SystemError ? failure.reason : failure.message);
  }

  /**
   * After the sandbox has ended: delivers the rest, and removes all that is dealt with. Gives the
   * names that stay and that the user may miss.
   */
  async finish(): Promise<string[]> {
    const { folder, writtenBack } = this.outbox;
    chmod(folder.pinnedPath, 0o700);

    const names = namesIn(folder).filter((name) => name !== writtenBack).sort();
    // A backup is told by what lies beside it, so this comes before anything is removed.
    const withheld = names.map((name) => whyWithheld(this.outbox, name));

    const missed: string[] = [];
    for (const [index, name] of names.entries()) {
      if (await this.#isDealtWith(name, withheld[index])) attempt(() => removeBelow(folder, name));
      else if (withheld[index] !== "temporary") missed.push(name);
    }
    this.news.tell();
    return missed;
  }

  async #isDealtWith(name: string, withheld: Withheld | undefined): Promise<boolean> {
    try {
      if (withheld) return this.#holdsNoWork(name, withheld);

      const items = withoutLitter(survey(this.outbox.folder, name));
      if (items.some((item) => isFresh(item, this.outbox.record))) await this.#deliver(items);
      return true;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (withheld !== "temporary") this.noteFailure(name, error);
      return false;
    }
  }

  #holdsNoWork(name: string, withheld: Withheld): boolean {
    const { folder, record } = this.outbox;
    const isFolder = lstat(pathIn(folder, name))?.kind === "directory";
    const isBackupOfSaved = name.endsWith("~") && record.knows(name.slice(0, -1));
    if (!isFolder && (withheld === "lock" || isBackupOfSaved)) return true;

    const isWork = (item: Item) => item.kind === "file" && item.size > 0 && !record.covers(item);
    if (!survey(folder, name).some(isWork)) return true;

    if (withheld === "hidden") this.noteFailure(name, new Failure("hidden names do not arrive"));
    return false;
  }

  /** Gives whether anything has arrived. */
  async #deliver(items: readonly Item[]): Promise<boolean> {
    const { record } = this.outbox;
    const { allowance, home } = this.shared;
    const fresh = items.filter((item) => isFresh(item, record));
    // These take room in the record, though they do not arrive.
    const special = fresh.filter((item) => !isPlain(item));
    allowance.require({ bytes: 0, entries: special.length, names: 0 });

    using downloads = fresh.some(isPlain) ? openDownloads(home) : undefined;
    const name = downloads && await this.#courier.deliver(items, downloads);
    record.add(fresh);
    allowance.spend("entries", special.length);
    this.#troubled.delete(items[0].path);

    if (name) this.news.saved(name, downloads.name);
    for (const { path } of special) this.news.notSaved(path, "only plain files and folders arrive");
    return name !== undefined;
  }
}
