// Carries out a plan so that a kill at any point leaves every default working, and the next run can finish or undo it.

import { dirname } from "@std/path/posix";
import { Failure, printable, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { O, open } from "../linux/descriptor.ts";
import { ensureDir, followLinks, may, missingFolders, readText, remove } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import { replaceFile, sweepReplacements } from "../linux/replace_file.ts";
import { lstat, stat } from "../linux/stat.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import type { Change } from "../shared/desktop/pending_files.ts";
import { entryIds } from "../shared/desktop/entry.ts";
import { parseKeyFile } from "../shared/desktop/key_file.ts";
import { isOurId } from "../shared/desktop/list_edit.ts";
import { type MimeRecord, readRecord } from "./record.ts";

/** A plan that cannot be carried out because a list is read-only. */
export class ReadOnlyList extends Failure {
  override name = "ReadOnlyList";
  constructor(message: string, readonly changes: readonly Change[]) {
    super(message);
  }
}

/** The lines that changes remove (`-`) and add (`+`), under their files and sections. */
export function describeChanges(changes: readonly Change[]): string {
  return changes.flatMap(({ path, before, after }) => {
    if (after === undefined) return [`${path}: removed`];
    const [old, now] = [before ?? "", after].map((text) =>
      parseKeyFile(text).filter(({ key }) => key).map(({ section, text }) =>
        `[${section}]\n${text.trimEnd()}`
      )
    );
    const only = (sign: string, these: string[], others: Set<string>) =>
      these.filter((line) => !others.has(line)).map((line) =>
        line.replace("\n", `\n${sign} `).split("\n")
      );
    const sections = Map.groupBy(
      [...only("-", old, new Set(now)), ...only("+", now, new Set(old))],
      ([name]) => name,
    );
    return [
      `${path}:`,
      ...[...sections].flatMap(([name, lines]) => [`  ${name}`, ...lines.map(([, line]) => line)]),
    ];
  }).map(printable).join("\n");
}

function put({ path, after }: Pick<Change, "path" | "after">): void {
  if (after === undefined) return void attempt(() => remove(path), Errno.ENOENT);
  ensureDir(dirname(path), 0o755);
  replaceFile(path, (file) => file.write(encode(after)));
}

/** Plans under a lock, and carries the plan out unless `dryRun` is set. Returns the changes. */
export function changeDesktop(
  { pending, places }: Desktop,
  dryRun: boolean,
  plan: (record: MimeRecord) => void,
): Change[] {
  if (places.system && !dryRun && Deno.uid() !== 0) {
    throw new Failure("cannot use --system: run it with sudo");
  }
  if (places.system) Deno.umask(0o022);
  using lock = open(places.lock, O.DIRECTORY);
  lock.lock();
  const record = readRecord(places.record);
  const before = { ...record.lists };
  plan(record);
  const { changes } = pending;
  if (dryRun) return changes;

  const isEntry = ({ path }: Change) => path.endsWith(".desktop");
  const closed = changes.filter(({ path, before }) =>
    !may("write", dirname(missingFolders(path)[0] ?? path)) ||
    (before !== undefined && !may("write", path))
  );
  if (closed.some(isEntry)) {
    throw new Failure(`cannot write ${quote(closed.find(isEntry)!.path)}: permission denied`);
  }
  if (closed.length > 0) {
    const files = closed.map(({ path }) => quote(path)).join(" and ");
    throw new ReadOnlyList(
      `cannot change ${files}: it is read-only; make the edits shown, then run this again`,
      closed,
    );
  }

  const recordPath = followLinks(places.record);
  const save = (content: MimeRecord) => {
    const after = JSON.stringify(content, null, 2) + "\n";
    if (readText(recordPath) !== after) put({ path: recordPath, after });
  };
  const written = changes.filter(({ after }) => after !== undefined).map(({ path }) => path);
  const folders = [recordPath, ...Object.keys(before)].map((path): string => dirname(path));
  for (const folder of new Set([places.appDirs[0], ...folders])) sweepReplacements(folder);
  if (written.length > 0) {
    record.folders = [
      ...new Set([...record.folders, ...[recordPath, ...written].flatMap(missingFolders)]),
    ];
    save({ ...record, lists: { ...before, ...record.lists } });
  }
  // No list ever names an entry that is not there.
  const order = (change: Change) => !isEntry(change) ? 1 : change.after === undefined ? 2 : 0;
  changes.toSorted((a, b) => order(a) - order(b)).forEach(put);
  if (Object.keys(record.lists).length > 0 || entryIds(places.appDirs[0]).some(isOurId)) {
    if (stat(recordPath)) save(record);
    return changes;
  }
  put({ path: recordPath, after: undefined });
  // Only an empty folder goes.
  for (const folder of record.folders.toSorted().reverse()) {
    if (lstat(folder)?.kind === "directory") attempt(() => remove(folder));
  }
  return changes;
}
