// The shared MIME-info database, as far as it goes by names. Its magic rules read content, which is for a sandbox.

import { readText } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";

/** File types by name, and how they are related. Types are in lower case. */
export interface MimeDatabase {
  /** The types that a file name suggests, the likeliest first. */
  typesOfName(name: string): string[];
  /** The usual extension of a type, with its dot; empty if it has none. */
  extensionOf(type: string): string;
  /** The type that `type` is another name for, or itself. */
  canonical(type: string): string;
  /** The names of a type as the database spells them, the canonical one first. Lists are matched by exact case. */
  spellings(type: string): string[];
  /** The types that `type` is a kind of, the nearest first. */
  ancestors(type: string): string[];
  /** Every type, without aliases. Empty where no database is installed. */
  types(): string[];
}

/** The folders of shared data, the user's first. */
export function dataDirs(home: string, env: Readonly<Record<string, string>>): string[] {
  const own = env.XDG_DATA_HOME?.startsWith("/") ? env.XDG_DATA_HOME : `${home}/.local/share`;
  const shared = (env.XDG_DATA_DIRS || "/usr/local/share:/usr/share").split(":");
  return [
    ...new Set(
      [own, ...shared].filter((path) => path.startsWith("/")).map((path) =>
        path.replace(/\/+$/, "")
      ),
    ),
  ];
}

interface Glob {
  weight: number;
  type: string;
  pattern: string;
  caseSensitive: boolean;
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

function globMatches({ pattern, caseSensitive }: Glob, name: string): boolean {
  if (!caseSensitive) [pattern, name] = [pattern.toLowerCase(), name.toLowerCase()];
  if (!/[?[]|.\*/.test(pattern)) {
    return pattern[0] === "*" ? name.endsWith(pattern.slice(1)) : name === pattern;
  }
  const source = pattern.replace(
    /\[(!?)([\w-]+)\]|[^\w]/g,
    (token, not, set) =>
      set ? `[${not ? "^" : ""}${set}]` : { "*": ".*", "?": "." }[token] ?? `\\${token}`,
  );
  try {
    return new RegExp(`^${source}$`, "s").test(name);
  } catch {
    // A backwards range matches nothing.
    return false;
  }
}

function linesWith(text: string, part: string): string[] {
  const lines = [];
  for (let at = text.indexOf(part), end; at >= 0; at = end < 0 ? -1 : text.indexOf(part, end)) {
    end = text.indexOf("\n", at);
    lines.push(text.slice(text.lastIndexOf("\n", at) + 1, end < 0 ? undefined : end));
  }
  return lines;
}

/** Opens the database in `directories`. Each of its files is read when first needed. */
export function openMimeDatabase(directories: readonly string[]): MimeDatabase {
  const texts = new Map<string, string>();
  const text = (file: string) => {
    if (!texts.has(file)) {
      texts.set(
        file,
        ["", ...directories.map((dir) => attempt(() => readText(`${dir}/mime/${file}`)) ?? "")]
          .join("\n"),
      );
    }
    return texts.get(file)!;
  };
  // Searching the text takes a fraction of the time that parsing its thousand lines would.
  const globsWith = (part: string) =>
    linesWith(text("globs2"), part).filter((line) => line[0] !== "#").map(parseGlob);
  const tables = new Map<string, Map<string, string[][]>>();
  /** The rows of a file that have `type` in a column. */
  const rows = (file: string, column: number, type: string) => {
    const key = `${file} ${column}`;
    if (!tables.has(key)) {
      const all = text(file).split("\n").map((line) => line.split(" "));
      tables.set(key, Map.groupBy(all, (row) => row[column]?.toLowerCase()));
    }
    return tables.get(key)!.get(type.toLowerCase()) ?? [];
  };
  const related = (file: string, type: string) =>
    rows(file, 0, type).flatMap((row) => row[1]?.toLowerCase() ?? []);
  const canonical = (type: string) => related("aliases", type)[0] ?? type.toLowerCase();
  return {
    typesOfName(name) {
      const ending = /\.[\w+-]+$/.exec(name)?.[0];
      const matching = (part: string) => globsWith(part).filter((glob) => globMatches(glob, name));
      let found = ending ? [...new Set([ending, ending.toLowerCase()])].flatMap(matching) : [];
      if (found.length === 0) found = matching(":");
      // The heaviest pattern wins, then the longest, then the one that minds case. Several types may share it.
      const rank = (glob: Glob) =>
        glob.weight * 1000 + glob.pattern.length * 2 + Number(glob.caseSensitive);
      found.sort((a, b) => rank(b) - rank(a));
      return [
        ...new Set(
          found.filter((glob) => glob.pattern.length === found[0].pattern.length).map((g) =>
            g.type
          ),
        ),
      ];
    },
    extensionOf(type) {
      const wanted = canonical(type);
      return globsWith(":*.").find((glob) =>
        glob.type === wanted && /^\*[\w.+-]+$/.test(glob.pattern)
      )?.pattern.slice(
        1,
      ) ?? "";
    },
    canonical,
    spellings(type) {
      const main = canonical(type);
      return [
        ...new Set([
          rows("types", 0, main)[0]?.[0] ?? main,
          ...rows("aliases", 1, main).map(([alias]) => alias),
        ]),
      ];
    },
    ancestors(type) {
      const found = new Set([canonical(type)]);
      for (const each of found) {
        for (const parent of related("subclasses", each)) found.add(canonical(parent));
      }
      if ([...found].some((each) => each.startsWith("text/"))) found.add("text/plain");
      return [...found].slice(1);
    },
    types: () => [...new Set(text("types").toLowerCase().split("\n").filter(Boolean))],
  };
}
