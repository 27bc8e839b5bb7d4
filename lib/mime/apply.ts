// Carries out a plan so that a kill at any point leaves every default working, and the next run can
// finish or undo it.

import { dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { O, open } from "../linux/descriptor.ts";
import { ensureDir, followLinks, may, missingFolders, readText, remove } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import { replaceFile, sweepReplacements } from "../linux/replace_file.ts";
import { lstat, stat } from "../linux/stat.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import { entryIds } from "../shared/desktop/entry.ts";
import { isOurId } from "../shared/desktop/list_edit.ts";
import type { Change } from "../shared/desktop/pending_files.ts";
import { type MimeRecord, readRecord } from "./record.ts";

/** A plan that cannot be carried out because a list is read-only. */
export class ReadOnlyList extends Failure {
  override name = "ReadOnlyList";
  constructor(message: string, readonly changes: readonly Change[]) {
    super(message);
  }
}

function isEntry({ path }: Change): boolean {
  return path.endsWith(".desktop");
}

function isRemoval({ after }: Change): boolean {
  return after === undefined;
}

/** Writes a file, or removes it if there is no text. */
function put(path: string, text: string | undefined): void {
  if (text === undefined) {
    attempt(() => remove(path), Errno.ENOENT);
    return;
  }
  ensureDir(dirname(path), 0o755);
  replaceFile(path, (file) => file.write(encode(text)));
}

function mayChange({ path, before }: Change): boolean {
  const firstToMake = missingFolders(path)[0] ?? path;
  return may("write", dirname(firstToMake)) && (before === undefined || may("write", path));
}

function requireWritable(changes: readonly Change[]): void {
  const closed = changes.filter((change) => !mayChange(change));
  if (closed.length === 0) return;

  const entry = closed.find(isEntry);
  if (entry) throw new Failure(`cannot write ${quote(entry.path)}: permission denied`);

  const files = closed.map(({ path }) => quote(path)).join(" and ");
  const why = "it is read-only; make the edits shown, then run this again";
  throw new ReadOnlyList(`cannot change ${files}: ${why}`, closed);
}

/** In this order, no list ever names an entry that is not there. */
function inSafeOrder(changes: readonly Change[]): Change[] {
  const entries = changes.filter(isEntry);
  return [
    ...entries.filter((entry) => !isRemoval(entry)),
    ...changes.filter((change) => !isEntry(change)),
    ...entries.filter(isRemoval),
  ];
}

function saveRecord(path: string, record: MimeRecord): void {
  const text = JSON.stringify(record, null, 2) + "\n";
  if (readText(path) !== text) put(path, text);
}

/** Removes the record, and those of the folders made for us that are empty. */
function removeRecord(path: string, { folders }: MimeRecord): void {
  put(path, undefined);

  const deepestFirst = folders.toSorted().reverse();
  for (const folder of deepestFirst) {
    if (lstat(folder)?.kind === "directory") attempt(() => remove(folder));
  }
}

/** `earlierLists` are the record's lists from before the plan. */
function carryOut(
  { pending, places }: Desktop,
  record: MimeRecord,
  earlierLists: MimeRecord["lists"],
): void {
  const { changes } = pending;
  const recordPath = followLinks(places.record);
  requireWritable(changes);

  // A run that was killed may have left half-written files.
  const folders = [recordPath, ...Object.keys(earlierLists)].map((path): string => dirname(path));
  for (const folder of new Set([places.appDirs[0], ...folders])) sweepReplacements(folder);

  // Until all is written, the record holds what undoes both the old state and the new.
  const written = changes.filter((change) => !isRemoval(change)).map(({ path }) => path);
  if (written.length > 0) {
    const toMake = [recordPath, ...written].flatMap(missingFolders);
    record.folders = [...new Set([...record.folders, ...toMake])];
    saveRecord(recordPath, { ...record, lists: { ...earlierLists, ...record.lists } });
  }
  for (const { path, after } of inSafeOrder(changes)) put(path, after);

  const isAnyLeft = Object.keys(record.lists).length > 0 ||
    entryIds(places.appDirs[0]).some(isOurId);
  if (!isAnyLeft) removeRecord(recordPath, record);
  else if (stat(recordPath)) saveRecord(recordPath, record);
}

/** Plans under a lock, and carries the plan out unless `dryRun` is set. */
export function changeDesktop<T>(
  desktop: Desktop,
  plan: (record: MimeRecord) => T,
  { dryRun = false }: { dryRun?: boolean } = {},
): { changes: Change[]; planned: T } {
  const { pending, places } = desktop;
  if (places.system && !dryRun && Deno.uid() !== 0) {
    throw new Failure("cannot use --system: run it with sudo");
  }
  if (places.system) Deno.umask(0o022);

  using lock = open(places.lock, O.DIRECTORY);
  lock.lock();
  const record = readRecord(places.record);
  const earlierLists = { ...record.lists };

  const planned = plan(record);
  if (!dryRun) carryOut(desktop, record, earlierLists);
  return { changes: pending.changes, planned };
}
