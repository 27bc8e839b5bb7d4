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

    const matches = matchesOf(pattern, siblings);
    return matches.every((name) => name === names[depth]);
  };

  const glob = looseGlob(path);
  return glob.split("/").every(matchesOneName) ? glob : undefined;
}

/** The text with one character for each of its bytes. */
function asBytes(text: string): string {
  return ALL_ASCII.test(text) ? text : String.fromCharCode(...encode(text));
}

/** For each listing and each shape of a pattern, the names by the pattern that matches them. */
const indexes = new WeakMap<readonly string[], Map<string, Map<string, string[]>>>();

const NO_WILDCARD = /[^?]/g;

/**
 * The names that a pattern matches. Firejail globs in the C locale, where `?` is one byte. Thousands
 * of files in one folder have few shapes of name, so the folder is gone through once for each.
 */
function matchesOf(pattern: string, siblings: readonly string[]): string[] {
  const wanted = asBytes(pattern);
  const shape = wanted.replace(NO_WILDCARD, "-");
  const inShape = (name: string) => {
    const found = asBytes(name);
    if (found.length !== shape.length) return "";
    return Array.from(found, (byte, at) => shape[at] === "?" ? "?" : byte).join("");
  };

  if (!indexes.has(siblings)) indexes.set(siblings, new Map());
  const byShape = indexes.get(siblings)!;
  if (!byShape.has(shape)) byShape.set(shape, Map.groupBy([".", "..", ...siblings], inShape));
  return byShape.get(shape)!.get(wanted) ?? [];
}
