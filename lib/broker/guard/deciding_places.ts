// The files and folders that decide which program opens a link or a file.

import { dirname } from "@std/path/posix";
import { Failure } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { O, open } from "../../linux/descriptor.ts";
import { ensureDir, readDir, readText } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { environment } from "../../linux/self.ts";
import { lstat } from "../../linux/stat.ts";
import { findPlaces } from "../../shared/desktop/places.ts";

/** A list of defaults, or a folder of desktop entries or of types. */
export interface Place {
  path: string;
  kind: "file" | "directory";
}

const LIST = "mimeapps.list";

/** The places of the running desktop, whether they exist or not. */
export function decidingPlaces({ user }: Host): Place[] {
  const { configDirs, dataDirs, desktops } = findPlaces(user.home, environment());
  const names = [LIST, ...desktops.map((desktop) => `${desktop}-${LIST}`)];

  const lists = configDirs.flatMap((dir) => names.map((name) => `${dir}/${name}`));
  const folders = dataDirs.flatMap((dir) => [`${dir}/applications`, `${dir}/mime`]);
  return [
    ...lists.map((path): Place => ({ path, kind: "file" })),
    ...folders.map((path): Place => ({ path, kind: "directory" })),
  ];
}

/** The lists that the user has for any desktop. */
export function listsOfAllDesktops({ user }: Host): Place[] {
  const [folder] = findPlaces(user.home, environment()).configDirs;
  const names = attempt(() => readDir(folder)) ?? [];
  return names
    .filter((name) => name.endsWith(`-${LIST}`))
    .map((name) => ({ path: `${folder}/${name}`, kind: "file" }));
}

/** A list's text, or the names in a folder. Empty if there is nothing that can be read. */
export function contentOf({ path, kind }: Place): string {
  try {
    return kind === "file" ? readText(path) ?? "" : readDir(path).join("/");
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return "";
  }
}

/** Makes a missing place, empty: only what exists can be mounted read-only. */
export function makeIfMissing({ path, kind }: Place): void {
  if (lstat(path)) return;

  attempt(() => {
    ensureDir(kind === "file" ? dirname(path) : path);
    if (kind === "file") open(path, O.WRONLY | O.CREAT | O.EXCL)[Symbol.dispose]();
  });
}
