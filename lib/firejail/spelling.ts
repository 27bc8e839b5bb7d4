import { encode } from "../linux/bytes.ts";

// What some firejail refuses in a path, reads as a glob or a comment, or squeezes out of a profile line; and bytes that
// are not UTF-8, which few callers could pass on. Each of these is one byte.
const UNSPELLABLE = /[\0-\x1f\x7f!"#$%&',;<>\\^`{|}*?[\]\udc80-\udcff]| (?= |$)/gu;

/** Firejail reads each mount back from a 4 KiB line that holds the path twice. */
const LONGEST = 1800;

/** Whether firejail takes `path` as it is, in any option. */
export function isLiteral(path: string): boolean {
  return path.search(UNSPELLABLE) < 0 && !path.includes("..");
}

/** A glob that firejail accepts and that matches `path`, and perhaps others. */
export function looseGlob(path: string): string {
  return path.replace(UNSPELLABLE, "?").replaceAll("..", ".?");
}

/**
 * A glob that firejail accepts and that matches `path` alone, or undefined if there is none. Firejail checks the
 * characters of a pattern and not of its matches, so `Tom ? Jerry.pdf` brings in `Tom & Jerry.pdf` where it lies.
 * `list` gives the names in a folder, or undefined if it cannot be listed.
 */
export function exactGlob(
  path: string,
  list: (folder: string) => readonly string[] | undefined,
): string | undefined {
  // Two dots are refused in the matches too.
  if (path.includes("..")) return undefined;
  if (encode(path.replace(/[ \t\n\\]/g, "\\000")).length > LONGEST) return undefined;
  if (isLiteral(path)) return path;
  const names = path.split("/");
  const patterns = looseGlob(path).split("/");
  const unique = patterns.every((pattern, index) => {
    if (!pattern.includes("?")) return true;
    const siblings = list(names.slice(0, index).join("/") || "/");
    return siblings &&
      [".", "..", ...siblings].every((name) => name === names[index] || !matches(pattern, name));
  });
  return unique ? patterns.join("/") : undefined;
}

/** Firejail globs in the C locale, where `?` is one byte. */
function matches(pattern: string, name: string): boolean {
  const [wanted, found] = [pattern, name].map((text) =>
    /^[\0-\x7f]*$/.test(text) ? text : String.fromCharCode(...encode(text))
  );
  if (wanted.length !== found.length) return false;
  for (let at = 0; at < wanted.length; at++) {
    if (wanted[at] !== "?" && wanted[at] !== found[at]) return false;
  }
  return true;
}
