// Has the saves of one folder delivered, and tells the user what has become of them.

import { excerpt, Failure, quote } from "../../failure.ts";
import { chmod } from "../../linux/files.ts";
import { attempt, SystemError } from "../../linux/libc.ts";
import { lstat } from "../../linux/stat.ts";
import type { Tell } from "../../shared/staging/stage.ts";
import { Changed, Courier } from "./courier.ts";
import { openDownloads } from "./downloads.ts";
import { type Allowance, SAVE_LIMITS } from "./limits.ts";
import { isNews, isPlain, type Outbox, whyWithheld, withoutLocks } from "./parcel.ts";
import { type Item, namesIn, pathIn, removeBelow, survey } from "./tree.ts";

/** What the collectors of one sandbox share. */
export interface Collecting {
  home: string;
  tell: Tell;
  allowance: Allowance;
  /** The hidden name in Downloads for a copy that is not complete. */
  temporary: string;
}

const NAMES_IN_A_MESSAGE = 3;

/** Some names, for a message. */
export function listNames(names: readonly string[]): string {
  const shown = names.slice(0, NAMES_IN_A_MESSAGE).map(excerpt).join(", ");
  const more = names.length - NAMES_IN_A_MESSAGE;
  return more > 0 ? `${shown} and ${more} more` : shown;
}

/** The saves of one folder. */
export class Collector {
  #courier: Courier;
  /** How often something that had arrived was saved again, by the name at the top. */
  #repeats = new Map<string, number>();
  #troubled = new Set<string>();
  /** What the user has yet to hear: the names that go with each ending of a sentence. */
  #saved = new Map<string, string[]>();
  #notSaved = new Map<string, string[]>();

  constructor(readonly outbox: Outbox, private shared: Collecting) {
    this.#courier = new Courier(outbox, shared.allowance, shared.temporary);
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
    note(this.#notSaved, failure instanceof SystemError ? failure.reason : failure.message, name);
  }

  /** Tells the user what has happened since the last call. */
  report(): void {
    const { tell } = this.shared;
    for (const [where, names] of this.#saved) tell(`saved ${listNames(names)} in ${quote(where)}`);
    for (const [why, names] of this.#notSaved) tell(`cannot deliver ${listNames(names)}: ${why}`);

    this.#saved.clear();
    this.#notSaved.clear();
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
    this.report();
    return missed;
  }

  async #isDealtWith(name: string, withheld: ReturnType<typeof whyWithheld>): Promise<boolean> {
    try {
      if (withheld) return this.#holdsNoWork(name, withheld);

      const items = withoutLocks(survey(this.outbox.folder, name));
      if (items.some((item) => isNews(item, this.outbox.record))) await this.#deliver(items);
      return true;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (withheld !== "temporary") this.noteFailure(name, error);
      return false;
    }
  }

  #holdsNoWork(name: string, withheld: ReturnType<typeof whyWithheld>): boolean {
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
    const news = items.filter((item) => isNews(item, record));

    using downloads = news.some(isPlain) ? openDownloads(this.shared.home) : undefined;
    const name = downloads && await this.#courier.deliver(items, downloads);
    record.add(news);

    if (name) note(this.#saved, downloads.name, name);
    this.#troubled.delete(items[0].path);
    for (const { path } of news.filter((item) => !isPlain(item))) {
      note(this.#notSaved, "only plain files and folders arrive", path);
    }
    return name !== undefined;
  }
}

function note(lists: Map<string, string[]>, key: string, name: string): void {
  if (!lists.has(key)) lists.set(key, []);
  lists.get(key)!.push(name);
}
