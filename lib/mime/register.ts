// The plans of register and unregister. They change the pending files, and nothing on the disk.

import { Failure, quote } from "../failure.ts";
import { readDir } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import { entryIds, readEntry } from "../shared/desktop/entry.ts";
import { firstInvalidLine, items, parseKeyFile } from "../shared/desktop/key_file.ts";
import {
  DEFAULTS,
  isOurId,
  registeredTypes,
  removeDefaults,
  sameButForEdits,
  setDefaults,
  setLastWord,
  withoutBom,
} from "../shared/desktop/list_edit.ts";
import { type Choice, mimeopenLists, openerModel, OPENERS } from "../shared/desktop/openers.ts";
import type { Places } from "../shared/desktop/places.ts";
import { type Handler, withTypes } from "./handler.ts";
import { planMailcapRemoval } from "./mailcap.ts";
import type { MimeRecord } from "./record.ts";

/** The id of a handler, for each spelling of each type. */
type Ids = ReadonlyMap<string, string>;

/** Changes one list. */
type EditList = (list: string, change: (text: string) => string) => void;

/** The lists of every desktop, not only the running one: the user may log in to another. */
function desktopLists({ configDirs: [folder] }: Places): string[] {
  const names = attempt(() => readDir(folder)) ?? [];
  return names.filter((name) => name.endsWith("-mimeapps.list")).sort()
    .map((name) => `${folder}/${name}`);
}

function mainList({ configDirs }: Places): string {
  return `${configDirs[0]}/mimeapps.list`;
}

function cache({ appDirs }: Places): string {
  return `${appDirs[0]}/mimeinfo.cache`;
}

/** Every list that may name an entry of ours. */
export function editedLists(places: Places): string[] {
  const mimeopenOnly = mimeopenLists(places).filter((list) => list !== mainList(places));
  return [mainList(places), ...desktopLists(places), ...mimeopenOnly, cache(places)];
}

/**
 * Gives each entry of ours the types that `change` returns for it, and removes one that is left
 * with none. `texts` has the entries to write anew.
 */
function retypeEntries(
  { pending, places }: Desktop,
  texts: ReadonlyMap<string, string | undefined>,
  change: (id: string, types: string[]) => string[],
): void {
  const [folder] = places.appDirs;
  for (const id of new Set([...entryIds(folder).filter(isOurId), ...texts.keys()])) {
    const path = `${folder}/${id}`;
    const old = readEntry(id, pending, places);
    const oldTypes = old?.path === path ? items(old.keys.get("MimeType")) : [];

    const types = change(id, oldTypes);
    const text = texts.get(id) ?? (old && pending.read(old.path));
    pending.write(path, text && types.length > 0 ? withTypes(text, types) : undefined);
  }
}

/** Edits lists, refuses those that the openers cannot read, and records each as it first was. */
function listEditor({ pending }: Desktop, record: MimeRecord): EditList {
  return (list, change) => {
    const before = pending.read(list);
    const text = before ?? "";
    if (text.includes("\0")) {
      throw new Failure(`cannot register: ${quote(list)} is not UTF-8 text, so nothing reads it`);
    }

    const after = change(text);
    if (after === text) return;
    const invalid = firstInvalidLine(parseKeyFile(withoutBom(text)));
    if (invalid) {
      const why = `GLib ignores ${quote(list)}, as its line ${invalid} is malformed`;
      throw new Failure(`cannot register: ${why}`);
    }

    const isFirstEdit = registeredTypes(pending.lines(list)).length === 0;
    if (isFirstEdit) record.lists[pending.realPath(list)] = before ?? null;
    pending.write(list, after);
  };
}

/** Where mimeopen would still pick another handler, gives ours the last word. */
function winOverMimeopen(ids: Ids, desktop: Desktop, edit: EditList): void {
  const { places, database } = desktop;
  const mainSpellings = [...ids].filter(([type]) => database.spellings(type)[0] === type);

  for (const list of mimeopenLists(places).reverse()) {
    const pick = openerModel(desktop);
    const lost = mainSpellings.filter(([type, id]) => {
      const choice = pick("mimeopen", type);
      return choice?.file === list && choice.id !== id;
    });
    if (lost.length > 0) edit(list, (text) => setLastWord(text, new Map(lost)));
  }
}

function whyNotPicked(choice: Choice | undefined): string {
  return choice ? `${quote(choice.file)} gives it ${choice.id}` : "it finds no handler";
}

function requireWinning(ids: Ids, desktop: Desktop): void {
  const pick = openerModel(desktop);
  const hasQuotedPath = (id: string) =>
    readEntry(id, desktop.pending, desktop.places)?.keys.get("Exec")?.startsWith('"');

  for (const [type, id] of ids) {
    for (const opener of OPENERS) {
      const choice = pick(opener, type);
      if (choice?.id === id) continue;

      const why = opener === "xdg-open" && hasQuotedPath(id)
        ? "it cannot read a quoted path; put the folder of firedoor-open on PATH"
        : whyNotPicked(choice);
      throw new Failure(`cannot register ${type}: ${opener} would not use the sandbox, as ${why}`);
    }
  }
}

/**
 * Makes each handler the default for its type and that type's aliases, or throws if an opener would
 * pick another.
 */
export function planRegister(
  handlers: ReadonlyMap<string, Handler>,
  desktop: Desktop,
  record: MimeRecord,
): void {
  const { places, database } = desktop;
  const ids = new Map<string, string>();
  const texts = new Map<string, string | undefined>();
  for (const [type, { id, text }] of handlers) {
    for (const spelling of database.spellings(type)) ids.set(spelling, id);
    texts.set(id, text ?? texts.get(id));
  }

  retypeEntries(desktop, texts, (id, types) => [
    ...types.filter((type) => !ids.has(type)),
    ...[...ids.keys()].filter((type) => ids.get(type) === id),
  ]);

  const edit = listEditor(desktop, record);
  edit(mainList(places), (text) => setDefaults(text, ids, { section: DEFAULTS, addLines: true }));
  for (const list of desktopLists(places)) {
    edit(list, (text) => setDefaults(text, ids, { section: DEFAULTS, addLines: false }));
  }

  // mimeopen reads none of the system's lists, but the first cache that it finds.
  if (places.system) {
    edit(
      cache(places),
      (text) => setDefaults(text, ids, { section: "MIME Cache", addLines: true }),
    );
  }
  winOverMimeopen(ids, desktop, edit);
  requireWinning(ids, desktop);
}

/** Takes our handlers off `types`, or off all. */
export function planUnregister(
  types: readonly string[] | undefined,
  desktop: Desktop,
  record: MimeRecord,
): void {
  const { pending, places, database } = desktop;
  const isWanted = (type: string) => !types || types.includes(database.canonical(type));
  const registeredIn = (list: string) => registeredTypes(pending.lines(list));

  for (const list of new Set([...editedLists(places), ...Object.keys(record.lists)])) {
    const text = pending.read(list);
    if (registeredIn(list).some(isWanted)) pending.write(list, removeDefaults(text!, isWanted));

    const path = pending.realPath(list);
    const original = record.lists[path];
    if (original === undefined || registeredIn(list).length > 0) continue;

    const isOtherwiseUnchanged = text !== undefined && sameButForEdits(text, original ?? "");
    if (isOtherwiseUnchanged) pending.write(list, original ?? undefined);
    delete record.lists[path];
  }

  retypeEntries(desktop, new Map(), (_, had) => had.filter((type) => !isWanted(type)));
  planMailcapRemoval(isWanted, desktop);
}
