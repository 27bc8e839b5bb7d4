// Which handler each opener picks for a type. They read the same files in three ways, and only
// GLib's is close to the specification. docs/mime.md lists the differences.

import { memoize } from "./memoize.ts";
import type { Desktop } from "./desktop.ts";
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

type Picker = (type: string) => Choice | undefined;

/** A desktop, with each of its entries read once. */
interface Reading extends Desktop {
  entryOf(id: string): Entry | undefined;
}

/** The lists in which mimeopen looks, the weakest first. */
export function mimeopenLists({ system, configDirs, appDirs }: Places): string[] {
  if (system) return [];
  return [
    `${configDirs[0]}/mimeapps.list`,
    `${appDirs[0]}/mimeapps.list`,
    `${appDirs[0]}/defaults.list`,
  ];
}

/** The lists of a folder, those of the running desktop first. */
function listsIn(dir: string, { desktops }: Places): string[] {
  return [...desktops.map((name) => `${dir}/${name}-mimeapps.list`), `${dir}/mimeapps.list`];
}

/** The first id that is accepted, in the first of `files` that has one. */
function firstChoice(
  reading: Reading,
  files: readonly string[],
  { idsIn, accept }: { idsIn(file: string): string[]; accept(id: string): unknown },
): Choice | undefined {
  for (const file of files) {
    const id = idsIn(file).find(accept);
    if (id !== undefined) return { id, entry: reading.entryOf(id), file };
  }
}

/** The lines that start with exactly `TYPE=`, by type, as scripts find them. */
function plainPairs(lines: readonly Line[]): Map<string | undefined, Line[]> {
  const plain = lines.filter(({ key, text }) => key && text.startsWith(`${key}=`));
  return Map.groupBy(plain, ({ key }) => key);
}

/** The ids on such a line. A carriage return counts as part of the last. */
function plainItems({ key, text }: Line): string[] {
  return text.slice(key!.length + 1).replace("\n", "").split(";");
}

/** The lines of the defaults as xdg-open finds them: any line with a bracket first ends them. */
function plainDefaults(lines: readonly Line[]): Line[] {
  const found: Line[] = [];
  let isInside = false;
  for (const line of lines) {
    if (line.text.startsWith("[")) isInside = line.text.startsWith(`[${DEFAULTS}]`);
    else if (isInside) found.push(line);
  }
  return found;
}

function gioPicker(reading: Reading): Picker {
  const { pending, places, database, entryOf } = reading;
  const { configDirs, appDirs } = places;
  const pairsByType = memoize((section: string) =>
    memoize((file: string) => {
      const lines = pending.lines(file);
      const pairs = firstInvalidLine(lines) ? [] : sectionOf(lines, section);
      return Map.groupBy(pairs, ([type]) => database.canonical(type));
    })
  );
  const installed = memoize((id: string) => entryOf(id) && isInstalled(entryOf(id)!));
  const lists = [
    ...configDirs.flatMap((dir) => listsIn(dir, places)),
    ...appDirs.flatMap((dir) => [...listsIn(dir, places), `${dir}/defaults.list`]),
  ];

  return (type) => {
    const removed = new Set<string>();
    const ids = (section: string, file: string) =>
      pairsByType(section)(file).get(type)?.flatMap(([, value]) => items(value)) ?? [];
    const firstIn = (section: string, files: string[]) =>
      firstChoice(reading, files, {
        idsIn: (file) => ids(section, file),
        accept: (id) => !removed.has(id) && installed(id),
      });

    const preferred = firstIn(DEFAULTS, lists);
    if (preferred) return preferred;

    for (const dir of [...configDirs, ...appDirs]) {
      const added = firstIn("Added Associations", [`${dir}/mimeapps.list`]);
      if (added) return added;

      for (const id of ids(REMOVED, `${dir}/mimeapps.list`)) removed.add(id);
      if (!appDirs.includes(dir)) continue;
      const cached = firstIn("MIME Cache", [`${dir}/mimeinfo.cache`]);
      if (cached) return cached;
    }
  };
}

function xdgOpenPicker(reading: Reading): Picker {
  const { pending, places, entryOf } = reading;
  const defaultsOf = memoize((file: string) => plainPairs(plainDefaults(pending.lines(file))));
  const pairsOf = memoize((file: string) => plainPairs(pending.lines(file)));
  // It takes the first word of Exec for the program, quotes and all.
  const runnable = memoize((id: string) =>
    installedProgram(entryOf(id)?.keys.get("Exec")?.split(/\s/)[0])
  );
  const lists = [...places.configDirs, ...places.appDirs].flatMap((dir) => listsIn(dir, places));
  const unspaced = places.appDirs.filter((dir) => !/\s/.test(dir));
  const caches = unspaced.flatMap((dir) => [`${dir}/defaults.list`, `${dir}/mimeinfo.cache`]);
  const firstId = (lines: Line[] | undefined) => lines ? plainItems(lines[0]).slice(0, 1) : [];

  const fromLists: Picker = (type) =>
    firstChoice(reading, lists, {
      idsIn: (file) => firstId(defaultsOf(file).get(type)),
      accept: runnable,
    });
  const fromCaches: Picker = (type) =>
    firstChoice(reading, caches, {
      idsIn: (file) => firstId(pairsOf(file).get(type)),
      accept: (id) => id !== "",
    });
  const entriesIn = memoize((dir: string) => entryIds(dir).flatMap((id) => entryOf(id) ?? []));
  const fromEntries: Picker = (type) => {
    const rank = ({ keys }: Entry) => Number(keys.get("InitialPreference") ?? 0);
    const [entry] = unspaced.flatMap((dir) => entriesIn(dir))
      .filter(({ keys }) => items(keys.get("MimeType")).includes(type))
      .sort((a, b) => rank(b) - rank(a));
    return entry && { id: entry.id, entry, file: entry.path };
  };
  return (type) => fromLists(type) ?? fromCaches(type) ?? fromEntries(type);
}

function mimeopenPicker(reading: Reading): Picker {
  const { pending, places, database, entryOf } = reading;
  const pairsOf = memoize((file: string) => plainPairs(pending.lines(file)));
  const strongestFirst = mimeopenLists(places).reverse();
  const caches = places.appDirs.map((dir) => `${dir}/mimeinfo.cache`);

  return (type) => {
    const [spelling] = database.spellings(type);
    const ids = (file: string) => pairsOf(file).get(spelling)?.flatMap(plainItems) ?? [];
    const lastFirst = (file: string) => ids(file).reverse();
    return firstChoice(reading, strongestFirst, { idsIn: lastFirst, accept: entryOf }) ??
      firstChoice(reading, caches, { idsIn: ids, accept: entryOf });
  };
}

/** Returns a function that tells an opener's pick. No file may change while it is in use. */
export function openerModel(
  desktop: Desktop,
): (opener: Opener, type: string) => Choice | undefined {
  const { pending, places, database } = desktop;
  const reading = { ...desktop, entryOf: memoize((id: string) => readEntry(id, pending, places)) };
  const pickers: Record<Opener, Picker> = {
    "xdg-open": xdgOpenPicker(reading),
    gio: gioPicker(reading),
    mimeopen: mimeopenPicker(reading),
  };

  return (opener, type) => {
    const pick = pickers[opener];
    if (opener === "xdg-open") return pick(type);

    // The other two fall back on the types that this one is a kind of.
    let choice = pick(database.canonical(type));
    if (choice) return choice;
    for (const parent of database.ancestors(type)) choice ??= pick(parent);
    return choice;
  };
}
