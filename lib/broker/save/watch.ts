// Knows when a save is complete. No program says so. An entry is taken to be complete when two
// surveys in a row find it the same, and nothing in it is still being written. Surveys run only
// while something changes.

import { Failure } from "../../failure.ts";
import { sleep } from "../../linux/timer.ts";
import { Changes } from "./changes.ts";
import type { Collector } from "./collector.ts";
import { SAVE_LIMITS } from "./limits.ts";
import { isBeingWritten, isFresh, type Outbox, whyWithheld, withoutLitter } from "./outbox.ts";
import { type Item, survey } from "./tree.ts";

/** A save is found between one and two of these after its last change. */
const SURVEY_GAP_MS = 300;

/** An entry that has changed lately. */
interface Unsettled {
  /** Its items at the last survey. */
  items?: Item[];
  /** Whether it was closed or renamed after its last write. LibreOffice then opens it again. */
  wasCompleted: boolean;
}

function areSame(items: readonly Item[], earlier: readonly Item[] | undefined): boolean {
  const isAsEarlier = ({ path, revision }: Item, index: number) =>
    earlier![index].path === path && earlier![index].revision === revision;
  return items.length === earlier?.length && items.every(isAsEarlier);
}

/** Whether an entry that has stopped changing can go. If not, a later change will bring it up. */
function isComplete(items: readonly Item[], { wasCompleted }: Unsettled, outbox: Outbox): boolean {
  const fresh = items.filter((item) => isFresh(item, outbox.record));
  if (fresh.length === 0) return false;
  if (items[0].kind !== "file") return !isBeingWritten(outbox, fresh);

  // Programs make an empty file to hold the name, while they write under another.
  if (items[0].size === 0) return false;
  return wasCompleted || !isBeingWritten(outbox, fresh);
}

/** Hands each save to the collector once it is complete, until `end` aborts. */
export async function watchSaves(collector: Collector, end: AbortSignal): Promise<void> {
  const { outbox } = collector;
  using changes = new Changes(outbox.folder);
  const unsettled = new Map<string, Unsettled>();

  function noteChanges(): void {
    for (const [name, isFinal] of changes.take()) {
      if (name === outbox.writtenBack || whyWithheld(outbox, name)) continue;

      const earlier = unsettled.get(name);
      const wasCompleted = isFinal ?? earlier?.wasCompleted ?? false;
      // What finds no room here is dealt with when the sandbox has ended.
      const hasRoom = earlier !== undefined || unsettled.size < SAVE_LIMITS.entries;
      if (hasRoom) unsettled.set(name, { items: earlier?.items, wasCompleted });
    }
  }

  async function examine(name: string, entry: Unsettled): Promise<void> {
    const items = survey(outbox.folder, name, (folder) => changes.follow(folder, name));
    const hasSettled = areSame(items, entry.items);
    entry.items = items;
    if (!hasSettled) return;

    unsettled.delete(name);
    const wanted = withoutLitter(items);
    if (isComplete(wanted, entry, outbox)) await collector.collect(wanted);
  }

  while (!end.aborted) {
    noteChanges();
    for (const [name, entry] of unsettled) {
      await examine(name, entry).catch((error) => {
        if (!(error instanceof Failure)) throw error;
        unsettled.delete(name);
        collector.noteFailure(name, error);
      });
    }
    const hasToldAll = collector.news.tellUnlessTooOften();

    const wasIdle = unsettled.size === 0 && hasToldAll;
    // The pause also keeps a program that never stops writing from keeping this process busy.
    await sleep(SURVEY_GAP_MS, end);
    if (wasIdle) await changes.whenAny(end);
  }
}
