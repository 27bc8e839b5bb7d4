// A packaged entry is never changed. A copy with the same id, in the folder that we write to, takes
// its place.

import { isWithin } from "../linux/files.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import { allEntries, readEntry } from "../shared/desktop/entry.ts";
import { items, sectionOf } from "../shared/desktop/key_file.ts";
import { hashOf } from "./handler.ts";

const COPY_KEY = "X-Firedoor-Copy";
const COPY_LINE = new RegExp(`^${COPY_KEY}=(\\w+)\\r?\\n`, "m");
const OUR_LINE = /^[ \t]*X-Firedoor-.*(?:\r?\n|$)/gm;
const MAIN_HEADER = /^[\ufeff \t]*\[Desktop Entry\].*\r?\n/m;
const CACHE_SECTION = "MIME Cache";

/** The text of a copy. Its checksum tells later whether the user has edited it. */
export function asCopy(text: string): string {
  // It may be a copy for all users, whose undoing is not this one's.
  const original = text.replace(OUR_LINE, "");
  return original.replace(MAIN_HEADER, (header) => `${header}${COPY_KEY}=${hashOf(original)}\n`);
}

/** Whether a text is that of a copy, with nothing of the user's in it. */
export function isUneditedCopy(text: string): boolean {
  return COPY_LINE.exec(text)?.[1] === hashOf(text.replace(COPY_LINE, ""));
}

function readCache(folder: string, { pending }: Desktop): [type: string, ids: string[]][] {
  const pairs = sectionOf(pending.lines(`${folder}/mimeinfo.cache`), CACHE_SECTION);
  return [...pairs].map(([type, value]) => [type, items(value)]);
}

/**
 * GLib skips an id in a folder's cache if an earlier folder has that id, so a copy would leave
 * "Open with". This lists each copy in our folder's cache, after the ids that came before it, lest
 * it become the default. Like update-desktop-database, it drops what else has no entry there.
 */
export function planCache(desktop: Desktop): void {
  const { pending, places } = desktop;
  const [own, ...others] = places.appDirs;
  const entries = allEntries(pending, places).filter(({ path }) => isWithin(path, own));
  const copies = entries.filter(({ keys }) => keys.has(COPY_KEY)).map(({ id }) => id);
  const isOriginal = (id: string) =>
    !copies.includes(id) && isWithin(readEntry(id, pending, places)?.path ?? "/", own);

  const cache = new Map(
    readCache(own, desktop).map(([type, ids]) => [type, ids.filter(isOriginal)]),
  );
  const packaged = others.flatMap((folder) => readCache(folder, desktop));
  for (const [type, lines] of Map.groupBy(packaged, ([type]) => type)) {
    const ids = lines.flatMap(([, ids]) => ids);
    const upToLastCopy = ids.slice(0, ids.findLastIndex((id) => copies.includes(id)) + 1);
    cache.set(type, [...new Set([...cache.get(type) ?? [], ...upToLastCopy])]);
  }

  const lines = [...cache].filter(([, ids]) => ids.length > 0)
    .map(([type, ids]) => `${type}=${ids.join(";")};\n`);
  const text = lines.length > 0 ? `[${CACHE_SECTION}]\n${lines.join("")}` : undefined;
  pending.write(`${own}/mimeinfo.cache`, text);
}
