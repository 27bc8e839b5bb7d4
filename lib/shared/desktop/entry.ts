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
export function readEntry(
  id: string,
  pending: PendingFiles,
  { appDirs }: Places,
): Entry | undefined {
  if (/[/\0]/.test(id) || !id.endsWith(".desktop")) return undefined;
  const names = new Set([id, id.replace("-", "/"), id.replace(/-([^-]*)-/, "/$1/")]);
  const path = appDirs.flatMap((dir) => [...names].map((name) => `${dir}/${name}`))
    .find((path) => pending.read(path) !== undefined);
  if (!path) return undefined;
  const keys = sectionOf(pending.lines(path), "Desktop Entry");
  return { id, path, keys, exec: splitExec(unescapeValue(keys.get("Exec") ?? "")) ?? [] };
}

/** Whether an entry counts as installed, by the specification. */
export function isInstalled({ keys, exec }: Entry): boolean {
  const tryExec = keys.get("TryExec");
  return keys.get("Hidden") !== "true" &&
    installedProgram(exec[0]?.replaceAll("%%", "%")) !== undefined &&
    (!tryExec || installedProgram(unescapeValue(tryExec)) !== undefined);
}

/** The ids of the entries in a folder, without those of its subfolders. */
export function entryIds(folder: string): string[] {
  return attempt(() => readDir(folder))?.filter((name) => name.endsWith(".desktop")).sort() ?? [];
}

/** The main entry of the program called `name`, if one is named after it. */
export function entryOfProgram(
  name: string,
  pending: PendingFiles,
  places: Places,
): Entry | undefined {
  const ids = places.appDirs.flatMap(entryIds).filter((id) =>
    id.toLowerCase().includes(name.toLowerCase())
  );
  for (const id of ids.sort((a, b) => a.length - b.length)) {
    const entry = readEntry(id, pending, places);
    if (entry?.exec[0] && basename(entry.exec[0]) === name) return entry;
  }
}
