// The viewer table. Each line is `TYPE = COMMAND, COMMAND...`; docs/open.md describes the
// format.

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

const TYPE_AND_COMMANDS = /^([^=]*?)\s*=(.*)$/s;
const TYPE_OR_FAMILY = /^[\w.+-]+\/(?:[\w.+-]+|\*)$/;
const NAME_OR_ABSOLUTE_PATH = /^(?:\/|~\/|[^/]+$)/;

/** Commands with no quote and no comment, which are quicker to split. */
const PLAIN_COMMANDS = /^[\w ,-]*$/;
/** A comment, a comma, a word that may have quoted parts, or a quote that is left open. */
const TOKEN = /#.*|,|(?:[^\s,"]|"(?:[^"\\]|\\.)*")+|"/gs;
const QUOTED_PART = /"((?:[^"\\]|\\.)*)"/gs;
const ESCAPED_CHARACTER = /\\(["\\])/g;

/** Splits `a --x "b c", d` into commands and their words. Undefined if a quote is left open. */
function splitCommands(text: string): string[][] | undefined {
  if (PLAIN_COMMANDS.test(text)) {
    const commands = text.split(",").map((each) => each.trim());
    return commands.filter((each) => each !== "").map((each) => each.split(/ +/));
  }

  const commands: string[][] = [[]];
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === '"') return undefined;
    if (token.startsWith("#")) continue;

    if (token === ",") commands.push([]);
    else commands.at(-1)!.push(unquote(token));
  }
  return commands.filter((words) => words.length > 0);
}

function unquote(word: string): string {
  return word.replace(QUOTED_PART, (_, inner) => inner.replace(ESCAPED_CHARACTER, "$1"));
}

function parseLine(line: string, place: string): Entry {
  const fail = (why: string) => new Failure(`${place}: ${why}`);

  const parts = TYPE_AND_COMMANDS.exec(line);
  if (!parts) throw fail(`cannot read ${quote(line)}: a line is TYPE = PROGRAM, PROGRAM...`);
  const [, type, value] = parts;
  if (!TYPE_OR_FAMILY.test(type)) {
    throw fail(`${quote(type)} is not a MIME type such as application/pdf or image/*`);
  }

  const commands = splitCommands(value);
  if (!commands) throw fail("a quote is not closed");
  if (commands.length === 0) throw fail(`no viewer is named for ${type}`);
  for (const [program] of commands) {
    if (!NAME_OR_ABSOLUTE_PATH.test(program)) {
      throw fail(`${quote(program)} is neither a name nor an absolute path`);
    }
  }

  return { type: type.toLowerCase(), commands, place };
}

/** Parses the lines of the table in `file`. */
export function parseTable(lines: readonly string[], file: string): Entry[] {
  return lines.flatMap((raw, index) => {
    const line = raw.trim();
    if (line === "" || line.startsWith("#")) return [];

    return [parseLine(line, `${file}:${index + 1}`)];
  });
}

/** Like `parseTable`, for the long table that is known to be right: a line is parsed when used. */
function indexTable(lines: readonly string[], file: string): Entry[] {
  return lines.flatMap((line, index) => {
    if (line === "" || line.startsWith("#")) return [];

    const place = `${file}:${index + 1}`;
    return {
      type: line.slice(0, line.indexOf("=")).trim().toLowerCase(),
      place,
      get commands(): string[][] {
        return parseLine(line, place).commands;
      },
    };
  });
}

const SUBTYPE = /\/.*/;

function familyOf(type: string): string {
  return type.replace(SUBTYPE, "/*");
}

/**
 * Replaces aliases, and refuses a type that is misspelt or set twice, since its line would silently
 * do nothing.
 */
function checkTypes(entries: readonly Entry[], database: MimeDatabase): Entry[] {
  if (entries.length === 0) return [];

  const types = database.types();
  const known = new Set([...types, ...types.map(familyOf)]);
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
  const shipped = `${profilesDir()}/${FILE_NAME}`;
  return [
    home === undefined ? [] : checkTypes(read(userTablePath(home)), database),
    checkTypes(read(`${SYSTEM_CONFIG}/${FILE_NAME}`), database),
    indexTable(readConfigLines(shipped) ?? [], shipped),
  ];
}

/**
 * The line for a type: in the first table that has one for it or its family, else that for a type
 * it is a kind of. A line from `preferred` ranks after the user's table, and before the others.
 */
export function lookUp(
  [users, ...shared]: ViewerTable,
  type: string,
  database: MimeDatabase,
  preferred?: (type: string) => Entry | undefined,
): Entry | undefined {
  const lineFor = (each: string) =>
    firstLineFor(each, [users]) ?? preferred?.(each) ?? firstLineFor(each, shared);

  const own = lineFor(type);
  if (own) return own;

  for (const ancestor of database.ancestors(type)) {
    const inherited = lineFor(ancestor);
    if (inherited) return inherited;
  }
  return undefined;
}

function firstLineFor(type: string, table: ViewerTable): Entry | undefined {
  const family = familyOf(type);
  for (const entries of table) {
    const entry = entries.find((each) => each.type === type) ??
      entries.find((each) => each.type === family);
    if (entry) return entry;
  }
  return undefined;
}
