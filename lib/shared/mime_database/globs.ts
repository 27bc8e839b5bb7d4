// The database's `globs2` file. Each line is `WEIGHT:TYPE:PATTERN[:FLAGS]`.

interface Glob {
  weight: number;
  type: string;
  pattern: string;
  caseSensitive: boolean;
}

const EXTENSION = /\.[\w+-]+$/;
const EXTENSION_PATTERN = /^\*[\w.+-]+$/;
/** Any wildcard but a star at the start. */
const INNER_WILDCARD = /[?[]|.\*/;
const SET_OR_SYMBOL = /\[(!?)([\w-]+)\]|[^\w]/g;

/** The types that the text of `globs2` gives a file name, the likeliest first. */
export function typesOfName(globs: string, name: string): string[] {
  const matching = (part: string) => globsWith(globs, part).filter((glob) => matches(glob, name));

  const extension = EXTENSION.exec(name)?.[0];
  const spellings = extension ? [...new Set([extension, extension.toLowerCase()])] : [];
  const byExtension = spellings.flatMap(matching);
  // Every line has a colon.
  const found = byExtension.length > 0 ? byExtension : matching(":");

  // Several types may share the best pattern.
  found.sort((a, b) => rank(b) - rank(a));
  const best = found.filter(({ pattern }) => pattern.length === found[0].pattern.length);
  return [...new Set(best.map(({ type }) => type))];
}

/** The first extension that the text of `globs2` gives a canonical type, with its dot; or empty. */
export function extensionOf(globs: string, type: string): string {
  const found = globsWith(globs, ":*.").find((glob) =>
    glob.type === type && EXTENSION_PATTERN.test(glob.pattern)
  );
  return found?.pattern.slice(1) ?? "";
}

/** The patterns that the text of `globs2` gives a type, which is spelled as it is there. */
export function patternsOf(globs: string, spelling: string): string[] {
  return globsWith(globs, `:${spelling}:`).map(({ pattern }) => pattern);
}

/** The heaviest pattern wins, then the longest, then the one that minds case. */
function rank({ weight, pattern, caseSensitive }: Glob): number {
  return weight * 1000 + pattern.length * 2 + (caseSensitive ? 1 : 0);
}

/** Searching the text takes a fraction of the time that parsing its thousand lines would. */
function globsWith(globs: string, part: string): Glob[] {
  return linesWith(globs, part).filter((line) => !line.startsWith("#")).map(parseGlob);
}

function linesWith(text: string, part: string): string[] {
  const lines: string[] = [];

  let at: number = text.indexOf(part);
  while (at >= 0) {
    const start = text.lastIndexOf("\n", at) + 1;
    const newline = text.indexOf("\n", at);
    const end = newline >= 0 ? newline : text.length;
    lines.push(text.slice(start, end));
    at = text.indexOf(part, end);
  }
  return lines;
}

function parseGlob(line: string): Glob {
  const [weight, type, pattern, flags = ""] = line.split(":");
  return {
    weight: Number(weight),
    type: type.toLowerCase(),
    pattern,
    caseSensitive: flags.split(",").includes("cs"),
  };
}

function matches({ pattern, caseSensitive }: Glob, name: string): boolean {
  return caseSensitive
    ? matchesExactly(pattern, name)
    : matchesExactly(pattern.toLowerCase(), name.toLowerCase());
}

function matchesExactly(pattern: string, name: string): boolean {
  if (!INNER_WILDCARD.test(pattern)) {
    return pattern.startsWith("*") ? name.endsWith(pattern.slice(1)) : name === pattern;
  }

  const source = pattern.replace(SET_OR_SYMBOL, toRegExpSource);
  try {
    return new RegExp(`^${source}$`, "s").test(name);
  } catch {
    // A backwards range matches nothing.
    return false;
  }
}

function toRegExpSource(token: string, negation?: string, set?: string): string {
  if (set) return negation ? `[^${set}]` : `[${set}]`;
  if (token === "*") return ".*";
  if (token === "?") return ".";
  return `\\${token}`;
}
