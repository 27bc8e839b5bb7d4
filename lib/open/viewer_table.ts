// The viewer table. Each line is `TYPE = COMMAND, COMMAND...`; docs/open.md describes the format.

import { readConfigLines, SYSTEM_CONFIG, userConfig } from "../shared/config/config_file.ts";
import { suggestion } from "../shared/config/nearest.ts";
import { Failure, quote } from "../failure.ts";
import { profilesDir } from "../shared/installation/location.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";

/** One line of a table. */
export interface Entry {
  /** A MIME type, or a family such as `image/*`. */
  type: string;
  /** Programs with their arguments, the preferred first. */
  commands: string[][];
  /** `file:line`, for messages. */
  place: string;
}

/** The user's table, the system's and the shipped one, in that order. */
export type ViewerTable = readonly (readonly Entry[])[];

const FILE_NAME = "viewers.conf";

/** Splits `a --x "b c", d` into commands and their words. Undefined if a quote is left open. */
function splitCommands(text: string): string[][] | undefined {
  if (/^[\w ,-]*$/.test(text)) {
    return text.split(",").filter((each) => each.trim()).map((each) => each.trim().split(/ +/));
  }
  const commands: string[][] = [[]];
  for (const [token] of text.matchAll(/#.*|,|(?:[^\s,"]|"(?:[^"\\]|\\.)*")+|"/gs)) {
    if (token === '"') return undefined;
    if (token === ",") commands.push([]);
    else if (token[0] !== "#") {
      commands.at(-1)!.push(
        token.replace(/"((?:[^"\\]|\\.)*)"/gs, (_, inner) => inner.replace(/\\(["\\])/g, "$1")),
      );
    }
  }
  return commands.filter((words) => words.length > 0);
}

/** Parses the lines of the table in `file`. */
export function parseTable(lines: readonly string[], file: string): Entry[] {
  const entries: Entry[] = [];
  lines.forEach((raw, index) => {
    const line = raw.trim();
    if (line === "" || line[0] === "#") return;
    const place = `${file}:${index + 1}`;
    const fail = (why: string) => new Failure(`${place}: ${why}`);
    const [, key, value] = /^([^=]*?)\s*=(.*)$/s.exec(line) ?? [];
    if (key === undefined) {
      throw fail(`cannot read ${quote(line)}: a line is TYPE = PROGRAM, PROGRAM...`);
    }
    if (!/^[\w.+-]+\/(?:[\w.+-]+|\*)$/.test(key)) {
      throw fail(`${quote(key)} is not a MIME type such as application/pdf or image/*`);
    }
    const commands = splitCommands(value);
    if (!commands) throw fail("a quote is not closed");
    if (commands.length === 0) throw fail(`no viewer is named for ${key}`);
    for (const [program] of commands) {
      if (!/^(?:\/|~\/|[^/]+$)/.test(program)) {
        throw fail(`${quote(program)} is neither a name nor an absolute path`);
      }
    }
    entries.push({ type: key.toLowerCase(), commands, place });
  });
  return entries;
}

/** Replaces aliases, and refuses a type that is misspelt or set twice, since its line would silently do nothing. */
function checkTypes(entries: readonly Entry[], database: MimeDatabase): Entry[] {
  if (entries.length === 0) return [];
  const types = database.types();
  const known = new Set([...types, ...types.map((type) => type.replace(/\/.*/, "/*"))]);
  const places = new Map<string, string>();
  return entries.map((entry) => {
    const type = database.canonical(entry.type);
    if (known.size > 0 && !known.has(type)) {
      throw new Failure(`${entry.place}: unknown type ${quote(type)}${suggestion(type, known)}`);
    }
    if (places.has(type)) {
      throw new Failure(`${entry.place}: ${type} is already set at ${places.get(type)}`);
    }
    places.set(type, entry.place);
    return { ...entry, type };
  });
}

/** The path of the user's own table. */
export function userTablePath(home: string): string {
  return `${userConfig(home)}/${FILE_NAME}`;
}

/** Reads the three tables; without a `home`, the two that all users share. */
export function loadTable(home: string | undefined, database: MimeDatabase): ViewerTable {
  const read = (file: string) => parseTable(readConfigLines(file) ?? [], file);
  return [
    home === undefined ? [] : checkTypes(read(userTablePath(home)), database),
    checkTypes(read(`${SYSTEM_CONFIG}/${FILE_NAME}`), database),
    read(`${profilesDir()}/${FILE_NAME}`),
  ];
}

/** The line for a type: in the first table that has one for it or its family, else that for a type it is a kind of. */
export function lookUp(
  table: ViewerTable,
  type: string,
  database: MimeDatabase,
): Entry | undefined {
  const find = (wanted: string) =>
    table.map((entries) =>
      entries.find((entry) => entry.type === wanted) ??
        entries.find((entry) => entry.type === wanted.replace(/\/.*/, "/*"))
    ).find(Boolean);
  return find(type) ?? database.ancestors(type).map(find).find(Boolean);
}
