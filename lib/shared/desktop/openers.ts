// Which handler each opener picks for a type. They read the same files in three ways, and only GLib's is close to the
// specification. docs/mime.md lists the differences.

import type { MimeDatabase } from "../mime_database/database.ts";
import type { PendingFiles } from "./pending_files.ts";
import { type Entry, entryIds, installedProgram, isInstalled, readEntry } from "./entry.ts";
import { firstInvalidLine, items, type Line, sectionOf } from "./key_file.ts";
import { DEFAULTS, REMOVED } from "./list_edit.ts";
import type { Places } from "./places.ts";

/** The openers, by the command that uses each. File managers on GTK share gio's. */
export const OPENERS = ["xdg-open", "gio", "mimeopen"] as const;
export type Opener = typeof OPENERS[number];

/** An opener's pick. */
export interface Choice {
  id: string;
  /** Undefined if the opener picks an id that has no entry. */
  entry: Entry | undefined;
  /** The file that decides it. */
  file: string;
}

/** The lists in which mimeopen looks, the weakest first. */
export function mimeopenLists({ system, configDirs, appDirs }: Places): string[] {
  return system ? [] : [
    `${configDirs[0]}/mimeapps.list`,
    `${appDirs[0]}/mimeapps.list`,
    `${appDirs[0]}/defaults.list`,
  ];
}

function remember<K, V>(compute: (key: K) => V): (key: K) => V {
  const known = new Map<K, V>();
  return (key) => (known.has(key) || known.set(key, compute(key)), known.get(key) as V);
}

/** The lines that start with exactly `TYPE=`, by type, as scripts find them. */
function plainPairs(lines: readonly Line[]): Map<string | undefined, Line[]> {
  return Map.groupBy(
    lines.filter(({ key, text }) => key && text.startsWith(`${key}=`)),
    ({ key }) => key,
  );
}

/** The ids on such a line. A carriage return counts as part of the last. */
const plainItems = ({ key, text }: Line): string[] =>
  text.slice(key!.length + 1).replace("\n", "").split(";");

/** Returns a function that tells an opener's pick. The pending must not change while it is in use. */
export function openerModel(
  pending: PendingFiles,
  places: Places,
  database: MimeDatabase,
): (opener: Opener, type: string) => Choice | undefined {
  const { configDirs, appDirs, desktops } = places;
  const entryOf = remember((id: string) => readEntry(id, pending, places));
  const listsIn = (
    dir: string,
  ) => [...desktops.map((name) => `${dir}/${name}-mimeapps.list`), `${dir}/mimeapps.list`];
  const pairs = remember((file: string) => plainPairs(pending.lines(file)));
  const first = (
    files: string[],
    idsIn: (file: string) => string[],
    accept: (id: string) => unknown,
  ) => {
    for (const file of files) {
      const id = idsIn(file).find(accept);
      if (id !== undefined) return { id, entry: entryOf(id), file };
    }
  };

  const glibSection = remember((section: string) =>
    remember((file: string) => {
      const lines = pending.lines(file);
      const found = firstInvalidLine(lines) ? [] : sectionOf(lines, section);
      return Map.groupBy(found, ([type]) => database.canonical(type));
    })
  );
  const installed = remember((id: string) => entryOf(id) && isInstalled(entryOf(id)!));
  function gio(type: string): Choice | undefined {
    const ids = (section: string) => (file: string) =>
      glibSection(section)(file).get(type)?.flatMap(([, value]) => items(value)) ?? [];
    const lists = [
      ...configDirs.flatMap(listsIn),
      ...appDirs.flatMap((dir) => [...listsIn(dir), `${dir}/defaults.list`]),
    ];
    let choice = first(lists, ids(DEFAULTS), installed);
    const removed = new Set<string>();
    const allowed = (id: string) => !removed.has(id) && installed(id);
    for (const dir of [...configDirs, ...appDirs]) {
      choice ??= first([`${dir}/mimeapps.list`], ids("Added Associations"), allowed);
      if (choice) break;
      for (const id of ids(REMOVED)(`${dir}/mimeapps.list`)) removed.add(id);
      if (appDirs.includes(dir)) {
        choice = first([`${dir}/mimeinfo.cache`], ids("MIME Cache"), allowed);
      }
    }
    return choice;
  }

  const scriptDefaults = remember((file: string) => {
    let inside = false;
    return plainPairs(
      pending.lines(file).filter(({ text }) =>
        text[0] === "[" ? (inside = text.startsWith(`[${DEFAULTS}]`), false) : inside
      ),
    );
  });
  // It takes the first word of Exec for the program, quotes and all.
  const runnable = remember((id: string) =>
    installedProgram(entryOf(id)?.keys.get("Exec")?.split(/\s/)[0])
  );
  function xdgOpen(type: string): Choice | undefined {
    const head = (index: typeof pairs) => (file: string) =>
      index(file).get(type)?.map(plainItems)[0].slice(0, 1) ?? [];
    const unspaced = appDirs.filter((dir) => !/\s/.test(dir));
    const listed =
      first([...configDirs, ...appDirs].flatMap(listsIn), head(scriptDefaults), runnable) ??
        first(
          unspaced.flatMap((dir) => [`${dir}/defaults.list`, `${dir}/mimeinfo.cache`]),
          head(pairs),
          Boolean,
        );
    if (listed) return listed;
    const rank = ({ keys }: Entry) => Number(keys.get("InitialPreference") ?? 0);
    const [entry] = unspaced.flatMap(entryIds).flatMap((id) => entryOf(id) ?? [])
      .filter(({ keys }) => items(keys.get("MimeType")).includes(type)).sort((a, b) =>
        rank(b) - rank(a)
      );
    return entry && { id: entry.id, entry, file: entry.path };
  }

  function mimeopen(type: string): Choice | undefined {
    const ids = (file: string) => pairs(file).get(type)?.flatMap(plainItems) ?? [];
    return first(mimeopenLists(places).reverse(), (file) => ids(file).reverse(), entryOf) ??
      first(appDirs.map((dir) => `${dir}/mimeinfo.cache`), ids, entryOf);
  }

  return (opener, type) => {
    if (opener === "xdg-open") return xdgOpen(type);
    const pick = opener === "gio" ? gio : (each: string) => mimeopen(database.spellings(each)[0]);
    let choice = pick(database.canonical(type));
    if (!choice) { for (const parent of database.ancestors(type)) choice ??= pick(parent); }
    return choice;
  };
}
