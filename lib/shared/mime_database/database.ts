// The shared MIME-info database, as far as it goes by names. Its magic rules read content, which is
// for a sandbox.

import { readText } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { extensionOf, patternsOf, typesOfName } from "./globs.ts";

/** File types by name, and how they are related. Types are in lower case. */
export interface MimeDatabase {
  /** The types that a file name suggests, the likeliest first. */
  typesOfName(name: string): string[];
  /** The usual extension of a type, with its dot; empty if it has none. */
  extensionOf(type: string): string;
  /** The type that `type` is another name for, or itself. */
  canonical(type: string): string;
  /**
   * The names of a type as the database spells them, the canonical one first. Lists are matched by
   * exact case.
   */
  spellings(type: string): string[];
  /** The types that `type` is a kind of, the nearest first. */
  ancestors(type: string): string[];
  /** The types that are a kind of `type`, the nearest first. */
  descendants(type: string): string[];
  /** The patterns of a type's file names, such as `*.pdf`. */
  patternsOf(type: string): string[];
  /** Every type, without aliases. Empty where no database is installed. */
  types(): string[];
}

const TRAILING_SLASHES = /\/+$/;

/** The folders of shared data, the user's first. */
export function dataDirs(home: string, env: Readonly<Record<string, string>>): string[] {
  const own = env.XDG_DATA_HOME?.startsWith("/") ? env.XDG_DATA_HOME : `${home}/.local/share`;
  const shared = (env.XDG_DATA_DIRS || "/usr/local/share:/usr/share").split(":");

  const absolute = [own, ...shared].filter((path) => path.startsWith("/"));
  return [...new Set(absolute.map((path) => path.replace(TRAILING_SLASHES, "")))];
}

/** The database's files, each read when first needed. */
class DatabaseFiles {
  #texts = new Map<string, string>();
  #indexes = new Map<string, Map<string, string[][]>>();

  constructor(private directories: readonly string[]) {}

  /** The files of that name in all the directories, one after the other. */
  text(file: string): string {
    if (!this.#texts.has(file)) {
      const read = (directory: string) =>
        attempt(() => readText(`${directory}/mime/${file}`)) ?? "";
      this.#texts.set(file, ["", ...this.directories.map(read)].join("\n"));
    }
    return this.#texts.get(file)!;
  }

  /** The rows of a file that have `type` in a column, in any case. */
  rows(file: string, { column, type }: { column: number; type: string }): string[][] {
    const key = `${file} ${column}`;
    if (!this.#indexes.has(key)) {
      const rows = this.text(file).split("\n").map((line) => line.split(" "));
      this.#indexes.set(key, Map.groupBy(rows, (row) => row[column]?.toLowerCase()));
    }
    return this.#indexes.get(key)!.get(type.toLowerCase()) ?? [];
  }

  /** The types that a file of pairs puts to the right of `type`. */
  related(file: string, type: string): string[] {
    return this.rows(file, { column: 0, type }).flatMap((row) => row[1]?.toLowerCase() ?? []);
  }
}

function canonical(files: DatabaseFiles, type: string): string {
  return files.related("aliases", type)[0] ?? type.toLowerCase();
}

function spellings(files: DatabaseFiles, type: string): string[] {
  const main = canonical(files, type);
  const spelled = files.rows("types", { column: 0, type: main })[0]?.[0] ?? main;
  const aliases = files.rows("aliases", { column: 1, type: main }).map(([alias]) => alias);
  return [...new Set([spelled, ...aliases])];
}

function ancestors(files: DatabaseFiles, type: string): string[] {
  // The loop also visits what it adds.
  const lineage = new Set([canonical(files, type)]);
  for (const each of lineage) {
    for (const parent of files.related("subclasses", each)) lineage.add(canonical(files, parent));
  }

  const isText = [...lineage].some((each) => each.startsWith("text/"));
  if (isText) lineage.add("text/plain");
  return [...lineage].slice(1);
}

function descendants(files: DatabaseFiles, type: string): string[] {
  const lineage = new Set([canonical(files, type)]);
  for (const each of lineage) {
    const rowsOf = (type: string) => files.rows("subclasses", { column: 1, type });
    for (const [child] of spellings(files, each).flatMap(rowsOf)) {
      lineage.add(canonical(files, child));
    }
  }
  return [...lineage].slice(1);
}

/** Opens the database in `directories`. Each of its files is read when first needed. */
export function openMimeDatabase(directories: readonly string[]): MimeDatabase {
  const files = new DatabaseFiles(directories);
  return {
    typesOfName: (name) => typesOfName(files.text("globs2"), name),
    extensionOf(type) {
      const main = canonical(files, type);
      return extensionOf(files.text("globs2"), main);
    },
    canonical: (type) => canonical(files, type),
    spellings: (type) => spellings(files, type),
    ancestors: (type) => ancestors(files, type),
    descendants: (type) => descendants(files, type),
    patternsOf: (type) => patternsOf(files.text("globs2"), spellings(files, type)[0]),
    types: () => [...new Set(files.text("types").toLowerCase().split("\n").filter(Boolean))],
  };
}
