// How a path is written so that firejail takes it.

import { Failure, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";

// What some firejail refuses in a path, reads as a glob or a comment, or squeezes out of a profile
// line; and bytes that are not UTF-8, which few callers could pass on. Each of these is one byte.
const UNSPELLABLE = /[\0-\x1f\x7f!"#$%&',;<>\\^`{|}*?[\]\udc80-\udcff]| (?= |$)/gu;

/** Firejail reads each mount back from a 4 KiB line that holds the path twice. */
const MAX_PATH_BYTES = 1800;
/** In that line, each of these takes four bytes. */
const ESCAPED_IN_MOUNTS = /[ \t\n\\]/g;

const ALL_ASCII = /^[\0-\x7f]*$/;

/** Whether firejail takes `path` as it is, in any option. */
export function isLiteral(path: string): boolean {
  return path.search(UNSPELLABLE) < 0 && !path.includes("..");
}

/** Refuses the first of these paths that firejail does not take as it is. */
export function requireLiteral(paths: readonly string[]): void {
  const refused = paths.find((path) => !isLiteral(path));
  if (refused !== undefined) {
    throw new Failure(`cannot use ${quote(refused)}: firejail refuses a character in that path`);
  }
}

/** A glob that firejail accepts and that matches `path`, and perhaps others. */
export function looseGlob(path: string): string {
  return path.replace(UNSPELLABLE, "?").replaceAll("..", ".?");
}

/**
 * A glob that firejail accepts and that matches `path` alone, or undefined if there is none.
 * Firejail checks the characters of a pattern and not of its matches, so `Tom ? Jerry.pdf` brings
 * in `Tom & Jerry.pdf` where it lies. `list` gives the names in a folder, or undefined if it cannot
 * be listed.
 */
export function exactGlob(
  path: string,
  list: (folder: string) => readonly string[] | undefined,
): string | undefined {
  // Two dots are refused in the matches too.
  if (path.includes("..")) return undefined;
  if (encode(path.replace(ESCAPED_IN_MOUNTS, "\\000")).length > MAX_PATH_BYTES) return undefined;
  if (isLiteral(path)) return path;

  const names = path.split("/");
  const matchesOneName = (pattern: string, depth: number) => {
    if (!pattern.includes("?")) return true;
    const siblings = list(names.slice(0, depth).join("/") || "/");
    if (!siblings) return false;
    return [".", "..", ...siblings].every((name) =>
      name === names[depth] || !matches(pattern, name)
    );
  };

  const glob = looseGlob(path);
  return glob.split("/").every(matchesOneName) ? glob : undefined;
}

/** The text with one character for each of its bytes. */
function asBytes(text: string): string {
  return ALL_ASCII.test(text) ? text : String.fromCharCode(...encode(text));
}

/** Firejail globs in the C locale, where `?` is one byte. */
function matches(pattern: string, name: string): boolean {
  const wanted = asBytes(pattern);
  const found = asBytes(name);
  if (wanted.length !== found.length) return false;

  for (let at = 0; at < wanted.length; at++) {
    if (wanted[at] !== "?" && wanted[at] !== found[at]) return false;
  }
  return true;
}
