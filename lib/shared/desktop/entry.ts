import { basename } from "@std/path/posix";
import { readDir } from "../../linux/files.ts";
import { findProgram, isExecutable } from "../../linux/find_program.ts";
import { attempt } from "../../linux/libc.ts";
import type { PendingFiles } from "./pending_files.ts";
import { splitExec } from "./exec_line.ts";
import { sectionOf, unescapeValue } from "./key_file.ts";
import type { Places } from "./places.ts";

/** An application's desktop entry. */
export interface Entry {
  /** Its file name, as lists give it. */
  id: string;
  path: string;
  /** The values of its main section, as written. */
  keys: Map<string, string>;
  /** The words of its Exec key, with field codes; empty if that is missing or malformed. */
  exec: string[];
}

const ENTRY_ID = /^[^/\0]*\.desktop$/;

/** How far subfolders are followed. A link may lead in a circle. */
const DEEPEST = 6;

/** The path of a program that a desktop entry names, if it is installed. */
export function installedProgram(name: string | undefined): string | undefined {
  if (!name) return undefined;
  if (!name.includes("/")) return findProgram(name);
  return isExecutable(name) ? name : undefined;
}

/** The path of the program that an entry starts, if it is installed. */
export function programOfEntry({ exec }: Entry): string | undefined {
  return installedProgram(exec[0]?.replaceAll("%%", "%"));
}

/** The entry of an id. A dash in it may stand for a subfolder. */
export function readEntry(id: string, pending: PendingFiles, places: Places): Entry | undefined {
  if (!ENTRY_ID.test(id)) return undefined;

  const inSubfolder = id.replace("-", "/");
  const inSubSubfolder = id.replace(/-([^-]*)-/, "/$1/");
  const names = [...new Set([id, inSubfolder, inSubSubfolder])];
  const candidates = places.appDirs.flatMap((dir) => names.map((name) => `${dir}/${name}`));
  const path = candidates.find((candidate) => pending.read(candidate) !== undefined);
  return path ? entryAt(id, path, pending) : undefined;
}

function entryAt(id: string, path: string, pending: PendingFiles): Entry {
  const keys = sectionOf(pending.lines(path), "Desktop Entry");
  const exec = splitExec(unescapeValue(keys.get("Exec") ?? "")) ?? [];
  return { id, path, keys, exec };
}

/** Whether an entry counts as installed, by the specification. */
export function isInstalled(entry: Entry): boolean {
  if (entry.keys.get("Hidden") === "true" || !programOfEntry(entry)) return false;

  const tryExec = entry.keys.get("TryExec");
  return !tryExec || installedProgram(unescapeValue(tryExec)) !== undefined;
}

/** The ids of the entries in a folder, without those of its subfolders. */
export function entryIds(folder: string): string[] {
  return attempt(() => readDir(folder))?.filter((name) => name.endsWith(".desktop")).sort() ?? [];
}

/** The entries in a folder and its subfolders, as paths below it. */
function entryFiles(folder: string, depth: number = 0): string[] {
  const names = depth > DEEPEST ? [] : attempt(() => readDir(folder)) ?? [];
  return names.sort().flatMap((name) => {
    if (name.endsWith(".desktop")) return [name];
    return entryFiles(`${folder}/${name}`, depth + 1).map((file) => `${name}/${file}`);
  });
}

/** Every entry that no earlier one of the same id hides. */
export function allEntries(pending: PendingFiles, { appDirs }: Places): Entry[] {
  const entries = new Map<string, Entry>();
  for (const folder of appDirs) {
    for (const file of new Set([...entryFiles(folder), ...pending.addedTo(folder)])) {
      const [id, path] = [file.replaceAll("/", "-"), `${folder}/${file}`];
      const counts = ENTRY_ID.test(id) && !entries.has(id) && pending.read(path) !== undefined;
      if (counts) entries.set(id, entryAt(id, path, pending));
    }
  }
  return [...entries.values()];
}

/** The main entry of the program called `name`, if one is named after it. */
export function entryOfProgram(
  name: string,
  pending: PendingFiles,
  places: Places,
): Entry | undefined {
  const hasName = (id: string) => id.toLowerCase().includes(name.toLowerCase());
  const shortestFirst = places.appDirs.flatMap(entryIds).filter(hasName)
    .sort((a, b) => a.length - b.length);

  for (const id of shortestFirst) {
    const entry = readEntry(id, pending, places);
    if (entry?.exec[0] && basename(entry.exec[0]) === name) return entry;
  }
}
