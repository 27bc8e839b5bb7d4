// Patterns as the C library reads them. A wildcard matches a leading dot, and never a slash.

const CLASSES: Readonly<Record<string, string>> = {
  alnum: "A-Za-z0-9",
  alpha: "A-Za-z",
  digit: "0-9",
  lower: "a-z",
  upper: "A-Z",
  xdigit: "0-9A-Fa-f",
  space: "\\s",
};

const WILDCARD = /[*?[]/;

/** One step of a pattern: a whole set in brackets, or a single character. */
const TOKEN = /\[[!^]?\]?(?:\[:\w+:\]|[^\]])*\]|./gs;

/** One member of a set: a class such as `[:digit:]`, a range, or a single character. */
const SET_MEMBER = /\[:(\w+):\]|(.)-(.)|./gs;

/** Whether a path has a wildcard. */
export function isGlob(path: string): boolean {
  return WILDCARD.test(path);
}

/** What stands before a pattern's first wildcard; undefined if it has none. */
function fixedStart(pattern: string): string | undefined {
  const index = pattern.search(WILDCARD);
  return index < 0 ? undefined : pattern.slice(0, index);
}

function inSet(set: string, character: string): boolean {
  const isNegated = set[0] === "!" || set[0] === "^";
  const members = (isNegated ? set.slice(1) : set).matchAll(SET_MEMBER);

  const isMember = members.some(([single, className, low, high]) => {
    if (className) return new RegExp(`[${CLASSES[className] ?? ""}]`).test(character);
    if (low) return low <= character && character <= high;
    return single === character;
  });
  return isNegated ? !isMember : isMember;
}

/** Whether a token other than `*` takes a character. */
function takes(token: string, character: string): boolean {
  if (token === "?") return true;
  return token.length > 1 ? inSet(token.slice(1, -1), character) : token === character;
}

/** A regular expression would take exponential time on a pattern with many stars. */
function matchesName(pattern: string, name: string): boolean {
  const start = fixedStart(pattern);
  if (start === undefined || !name.startsWith(start)) return pattern === name;

  const tokens = pattern.match(TOKEN)!;
  let inTokens: number = 0;
  let inName: number = 0;
  // After a mismatch it is enough to let the latest star take one more character.
  let latestStar: { nextToken: number; takesUpTo: number } | undefined;

  while (inName < name.length) {
    const token = tokens.at(inTokens);
    if (token === "*") {
      inTokens++;
      latestStar = { nextToken: inTokens, takesUpTo: inName };
    } else if (token !== undefined && takes(token, name[inName])) {
      inTokens++;
      inName++;
    } else if (latestStar) {
      latestStar.takesUpTo++;
      inTokens = latestStar.nextToken;
      inName = latestStar.takesUpTo;
    } else {
      return false;
    }
  }
  return tokens.slice(inTokens).every((token) => token === "*");
}

/** Whether `pattern` matches all of `path`. */
export function matchesGlob(pattern: string, path: string): boolean {
  const start = fixedStart(pattern);
  if (start === undefined) return pattern === path;
  if (!path.startsWith(start)) return false;

  const parts = pattern.split("/");
  const names = path.split("/");
  return parts.length === names.length &&
    parts.every((part, index) => matchesName(part, names[index]));
}

/** Gives the names in a folder. */
type ListFolder = (folder: string) => readonly string[];

/** The names in `folder` that one part of a pattern stands for. */
function namesFor(part: string, folder: string, list: ListFolder): string[] {
  const start = fixedStart(part);
  if (start === undefined) return [part];
  return list(folder || "/").filter((name) => name.startsWith(start) && matchesName(part, name));
}

/**
 * The paths that an absolute pattern may match, given the names in each folder. They need not all
 * exist.
 */
export function expandGlob(pattern: string, list: ListFolder): string[] {
  if (!isGlob(pattern)) return [pattern];

  let paths: string[] = [""];
  for (const part of pattern.split("/").slice(1)) {
    paths = paths.flatMap((folder) =>
      namesFor(part, folder, list).map((name) => `${folder}/${name}`)
    );
  }
  return paths;
}
