import { basename, dirname } from "@std/path/posix";
import type { Host } from "../firejail/host.ts";
import { readDir, readText, realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";

const INCLUDE_LINE = /^include (.+\.inc)$/gm;
const SHOWING_LINE = /^whitelist-ro (.+)$/gm;
/** The one kind of glob in the shipped profiles: a folder, a star, and perhaps an ending. */
const FOLDER_AND_ENDING = /^(.*)\/\*([^/]*)$/;

function expandMacros(pattern: string, { user }: Host): string {
  // A function, so that a "$" in the home's name stays as it is.
  return pattern.replace("${HOME}", () => user.home).replace("${RUNUSER}", `/run/user/${user.uid}`);
}

function expandGlob(pattern: string): string[] {
  const [, folder, ending] = FOLDER_AND_ENDING.exec(pattern) ?? [];
  if (!folder) return [pattern];

  const names = attempt(() => readDir(folder)) ?? [];
  return names.filter((name) => name.endsWith(ending)).map((name) => `${folder}/${name}`);
}

/** A path and its real path; neither if it is missing. */
function withRealPath(path: string): string[] {
  return attempt(() => [path, realPath(path)]) ?? [];
}

/**
 * The existing paths that a shipped profile shows on purpose, and those that they are links to. It
 * reads no `.local` file: what one of those adds is what the check is there to find.
 */
export function shippedSettings(profile: string, host: Host): string[] {
  const text = readText(profile)!;

  const included = [...text.matchAll(INCLUDE_LINE)].flatMap(([, name]) =>
    shippedSettings(`${dirname(profile)}/${basename(name)}`, host)
  );
  const own = [...text.matchAll(SHOWING_LINE)].flatMap(([, pattern]) =>
    expandGlob(expandMacros(pattern, host)).flatMap(withRealPath)
  );
  return [...new Set([...included, ...own])];
}
