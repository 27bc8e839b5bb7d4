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

/** Whether a path has a wildcard. */
export function isGlob(path: string): boolean {
  return /[*?[]/.test(path);
}

function inSet(set: string, character: string): boolean {
  const negated = set[0] === "!" || set[0] === "^";
  const items = (negated ? set.slice(1) : set).matchAll(/\[:(\w+):\]|(.)-(.)|./gs);
  return negated !==
    items.some(([one, name, low, high]) =>
      name
        ? new RegExp(`[${CLASSES[name] ?? ""}]`).test(character)
        : low
        ? low <= character && character <= high
        : one === character
    );
}

/** A regular expression would take exponential time on a pattern with many stars. */
function matchesName(pattern: string, name: string): boolean {
  const wild = pattern.search(/[*?[]/);
  if (wild < 0 || !name.startsWith(pattern.slice(0, wild))) return pattern === name;
  const tokens = pattern.match(/\[[!^]?\]?(?:\[:\w+:\]|[^\]])*\]|./gs)!;
  let [token, at, star, resume] = [0, 0, -1, 0];
  while (at < name.length) {
    const wanted = tokens[token] ?? "";
    if (wanted === "*") [star, resume] = [++token, at];
    else if (
      wanted === "?" ||
      (wanted.length > 1 ? inSet(wanted.slice(1, -1), name[at]) : wanted === name[at])
    ) {
      [token, at] = [token + 1, at + 1];
    } else if (star >= 0) [token, at] = [star, ++resume];
    else return false;
  }
  return tokens.slice(token).every((rest) => rest === "*");
}

/** Whether `pattern` matches all of `path`. */
export function matchesGlob(pattern: string, path: string): boolean {
  const wild = pattern.search(/[*?[]/);
  if (wild < 0) return pattern === path;
  if (!path.startsWith(pattern.slice(0, wild))) return false;
  const [patterns, names] = [pattern.split("/"), path.split("/")];
  return patterns.length === names.length &&
    patterns.every((each, index) => matchesName(each, names[index]));
}

/** The paths that an absolute pattern may match, given the names in each folder. They need not all exist. */
export function expandGlob(pattern: string, list: (folder: string) => readonly string[]): string[] {
  if (!isGlob(pattern)) return [pattern];
  const prefixOf = (part: string) => part.slice(0, part.search(/[*?[]/));
  const select = (names: readonly string[], part: string, prefix = prefixOf(part)) =>
    names.filter((name) => name.startsWith(prefix) && matchesName(part, name));
  return pattern.split("/").slice(1).reduce(
    (folders, part) =>
      folders.flatMap((folder) =>
        (isGlob(part) ? select(list(folder || "/"), part) : [part])
          .map((name) => `${folder}/${name}`)
      ),
    [""],
  );
}
