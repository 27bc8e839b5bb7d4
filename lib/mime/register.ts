// The plans of register and unregister. They change the pending, and nothing on the disk.

import { Failure, quote } from "../failure.ts";
import { readDir } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import type { Handler } from "./choose_handlers.ts";
import { entryIds, readEntry } from "../shared/desktop/entry.ts";
import { withTypes } from "./handler.ts";
import { firstInvalidLine, items, parseKeyFile } from "../shared/desktop/key_file.ts";
import {
  DEFAULTS,
  isOurId,
  registeredTypes,
  removeDefaults,
  sameButForEdits,
  setDefaults,
  setLastWord,
} from "../shared/desktop/list_edit.ts";
import { mimeopenLists, openerModel, OPENERS } from "../shared/desktop/openers.ts";
import type { Places } from "../shared/desktop/places.ts";
import type { MimeRecord } from "./record.ts";

/** The lists of every desktop, not only of the one that runs now: the user may log in to another. */
function desktopLists({ configDirs: [folder] }: Places): string[] {
  const names = attempt(() => readDir(folder))?.filter((name) => name.endsWith("-mimeapps.list")) ??
    [];
  return names.sort().map((name) => `${folder}/${name}`);
}

const mainList = ({ configDirs }: Places): string => `${configDirs[0]}/mimeapps.list`;
const cache = ({ appDirs }: Places): string => `${appDirs[0]}/mimeinfo.cache`;

/** Every list that may name an entry of ours. */
export function editedLists(places: Places): string[] {
  return [
    mainList(places),
    ...desktopLists(places),
    ...mimeopenLists(places).slice(1),
    cache(places),
  ];
}

/**
 * Gives each entry of ours the types that `change` returns for it, and removes one that is left with none. `texts` has
 * the entries to write anew.
 */
function retype(
  { pending, places }: Desktop,
  texts: ReadonlyMap<string, string | undefined>,
  change: (id: string, types: string[]) => string[],
): void {
  for (const id of new Set([...entryIds(places.appDirs[0]).filter(isOurId), ...texts.keys()])) {
    const path = `${places.appDirs[0]}/${id}`;
    const old = readEntry(id, pending, places);
    const types = change(id, items(old?.path === path ? old.keys.get("MimeType") : undefined));
    const text = texts.get(id) ?? (old && pending.read(old.path));
    pending.write(path, text && types.length > 0 ? withTypes(text, types) : undefined);
  }
}

function requireWinning(
  ids: ReadonlyMap<string, string>,
  { pending, places, database }: Desktop,
): void {
  const pick = openerModel(pending, places, database);
  for (const [type, id] of ids) {
    for (const opener of OPENERS) {
      const choice = pick(opener, type);
      if (choice?.id === id) continue;
      const why =
        opener === "xdg-open" && readEntry(id, pending, places)?.keys.get("Exec")?.[0] === '"'
          ? "it cannot read a quoted path; put the folder of firedoor-open on PATH"
          : choice
          ? `${quote(choice.file)} gives it ${choice.id}`
          : "it finds no handler";
      throw new Failure(`cannot register ${type}: ${opener} would not use the sandbox, as ${why}`);
    }
  }
}

/** Makes each handler the default for its type and that type's aliases, or throws if an opener would pick another. */
export function planRegister(
  handlers: ReadonlyMap<string, Handler>,
  desktop: Desktop,
  record: MimeRecord,
): void {
  const { pending, places, database } = desktop;
  const ids = new Map(
    [...handlers].flatMap(([type, { id }]) =>
      database.spellings(type).map((name) => [name, id] as const)
    ),
  );
  const texts = new Map<string, string | undefined>();
  for (const { id, text } of handlers.values()) texts.set(id, text ?? texts.get(id));
  retype(desktop, texts, (id, types) => [
    ...types.filter((type) => !ids.has(type)),
    ...[...ids.keys()].filter((type) => ids.get(type) === id),
  ]);

  const edit = (list: string, change: (text: string) => string) => {
    const before = pending.read(list);
    if (before?.includes("\0")) {
      throw new Failure(`cannot register: ${quote(list)} is not UTF-8 text, so nothing reads it`);
    }
    const after = change(before ?? "");
    if (after === (before ?? "")) return;
    const invalid = firstInvalidLine(parseKeyFile((before ?? "").replace(/^\ufeff/, "")));
    if (invalid) {
      throw new Failure(
        `cannot register: GLib ignores ${quote(list)}, as its line ${invalid} is malformed`,
      );
    }
    if (registeredTypes(pending.lines(list)).length === 0) {
      record.lists[pending.realPath(list)] = before ?? null;
    }
    pending.write(list, after);
  };
  edit(mainList(places), (text) => setDefaults(text, ids, DEFAULTS, true));
  for (const list of desktopLists(places)) {
    edit(list, (text) => setDefaults(text, ids, DEFAULTS, false));
  }
  // mimeopen reads none of the system's lists, but the first cache that it finds.
  if (places.system) edit(cache(places), (text) => setDefaults(text, ids, "MIME Cache", true));
  for (const list of mimeopenLists(places).reverse()) {
    const pick = openerModel(pending, places, database);
    const lost = [...ids].filter(([type, id]) => {
      const choice = database.spellings(type)[0] === type ? pick("mimeopen", type) : undefined;
      return choice?.file === list && choice.id !== id;
    });
    if (lost.length > 0) edit(list, (text) => setLastWord(text, new Map(lost)));
  }
  requireWinning(ids, desktop);
}

/** Takes our handlers off `types`, or off all. */
export function planUnregister(
  types: readonly string[] | undefined,
  desktop: Desktop,
  record: MimeRecord,
): void {
  const { pending, places, database } = desktop;
  const wanted = (type: string) => !types || types.includes(database.canonical(type));
  for (const list of new Set([...editedLists(places), ...Object.keys(record.lists)])) {
    const text = pending.read(list);
    if (registeredTypes(pending.lines(list)).some(wanted)) {
      pending.write(list, removeDefaults(text!, wanted));
    }
    const path = pending.realPath(list);
    const original = record.lists[path];
    if (original === undefined || registeredTypes(pending.lines(list)).length > 0) continue;
    if (text !== undefined && sameButForEdits(text, original ?? "")) {
      pending.write(list, original ?? undefined);
    }
    delete record.lists[path];
  }
  retype(desktop, new Map(), (_, types) => types.filter((type) => !wanted(type)));
}
