// Finds the user's Downloads folder.

import { dirname, normalize } from "@std/path/posix";
import { Failure, quote } from "../../failure.ts";
import { SYSTEM_FOLDERS } from "../../firejail/grants.ts";
import { type Descriptor, O, open } from "../../linux/descriptor.ts";
import { isWithin, makeDir, readLink, readText } from "../../linux/files.ts";
import { attempt, Errno } from "../../linux/libc.ts";
import { environment } from "../../linux/self.ts";
import { findPlaces } from "../../shared/desktop/places.ts";

/** The groups are `$HOME`, if the path starts with it, and the rest of the path. */
const DOWNLOAD_LINE = /^[ \t]*XDG_DOWNLOAD_DIR[ \t]*=[ \t]*"(\$HOME)?(\/(?:[^"\\\n]|\\.)*)"/gm;
const ESCAPED_CHARACTER = /\\(.)/g;
const FINAL_SLASH = /(?<=.)\/$/;
const MAX_FILE_BYTES = 1 << 16;

/** The folder that a text of `user-dirs.dirs` names. Naming home itself is the way to name none. */
export function parseDownloadDir(text: string, home: string): string | undefined {
  const [, isInHome, rest] = [...text.matchAll(DOWNLOAD_LINE)].at(-1) ?? [];
  if (rest === undefined || rest.includes("\0")) return undefined;

  const path = (isInHome ? home : "") + rest.replace(ESCAPED_CHARACTER, "$1");
  const folder = normalize(path).replace(FINAL_SLASH, "");
  return folder === home ? undefined : folder;
}

/** The folder that the desktop uses for downloads, which may be missing. */
export function downloadsPath(home: string): string {
  const [configDir] = findPlaces(home, environment()).configDirs;
  const text = attempt(() => readText(`${configDir}/user-dirs.dirs`, MAX_FILE_BYTES)) ?? "";
  return parseDownloadDir(text, home) ?? `${home}/Downloads`;
}

/**
 * An app that may write in home can make Downloads a link to ~/.config/autostart, which it may not
 * write to. A file that cannot be run does harm only where settings are read.
 */
function holdsSettings(real: string, home: string): boolean {
  if (isWithin(real, home)) return real.slice(home.length).includes("/.");
  return real.includes("/.") || SYSTEM_FOLDERS.some((folder) => isWithin(real, folder));
}

/** Opens or makes a folder; undefined if it is missing and not directly in home. */
function openFolder(path: string, home: string): Descriptor | undefined {
  // Anywhere else, a missing folder may be on a drive that is not mounted.
  const mayMake = dirname(path) === home && !holdsSettings(path, home);
  if (mayMake) attempt(() => makeDir(path, 0o777), Errno.EEXIST);
  return attempt(() => open(path, O.DIRECTORY), Errno.ENOENT);
}

/** Opens the Downloads folder. The descriptor's name is its path. */
export function openDownloads(home: string): Descriptor {
  const usual = `${home}/Downloads`;
  const folder = openFolder(downloadsPath(home), home) ?? openFolder(usual, home);
  if (!folder) throw new Failure(`${quote(usual)} is a broken link`);

  const real = readLink(folder.pinnedPath);
  if (!holdsSettings(real, home)) return folder;

  folder[Symbol.dispose]();
  throw new Failure(`the Downloads folder is ${quote(real)}, which is hidden or the system's`);
}
