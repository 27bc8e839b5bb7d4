// The format of desktop entries and of mimeapps.list, read so that every byte can be written back.

/** One line of a file. */
export interface Line {
  /** With its line ending. */
  text: string;
  /** The section that it opens or lies in. */
  section: string | undefined;
  kind: "header" | "pair" | "blank" | "comment" | "invalid";
  key?: string;
  value?: string;
}

const LINE = /[^\n]*\n|[^\n]+/g;
const INDENT_OR_ENDING = /^[ \t\r\f\v]+|\r?\n$/g;
const HEADER = /^\[([^[\]\0-\x1f]+)\][ \t]*$/;

function parseLine(text: string, section: string | undefined): Line {
  const body = text.replace(INDENT_OR_ENDING, "");
  if (body === "") return { text, section, kind: "blank" };
  if (body.startsWith("#")) return { text, section, kind: "comment" };

  const header = HEADER.exec(body);
  if (header) return { text, section: header[1], kind: "header" };

  const equals = body.indexOf("=");
  if (equals < 1) return { text, section, kind: "invalid" };
  const key = body.slice(0, equals).trimEnd();
  const value = body.slice(equals + 1).trimStart();
  return { text, section, kind: "pair", key, value };
}

/** Splits a file into lines whose texts add up to it. */
export function parseKeyFile(text: string): Line[] {
  const lines: Line[] = [];
  for (const line of text.match(LINE) ?? []) lines.push(parseLine(line, lines.at(-1)?.section));
  return lines;
}

/** The number of the first line that makes GLib ignore the whole file, if there is one. */
export function firstInvalidLine(lines: readonly Line[]): number | undefined {
  const index = lines.findIndex(({ kind, section }) =>
    kind === "invalid" || (kind === "pair" && section === undefined)
  );
  return index < 0 ? undefined : index + 1;
}

/**
 * The keys of a section as GLib reads them: repeated sections are one, and of repeated keys the
 * last holds.
 */
export function sectionOf(lines: readonly Line[], name: string): Map<string, string> {
  const pairs = lines.filter((line) => line.section === name && line.key);
  return new Map(pairs.map(({ key, value }) => [key!, value!]));
}

/** The items of a value such as `a.desktop;b.desktop;`. */
export function items(value: string | undefined): string[] {
  return value?.split(";").filter(Boolean) ?? [];
}

const ESCAPES: Record<string, string> = { s: " ", n: "\n", t: "\t", r: "\r", "\\": "\\" };
const NEEDS_ESCAPE = /^ | $|[\n\t\r\\]/g;

/** The text that a value stands for. */
export function unescapeValue(value: string): string {
  return value.replace(/\\([sntr\\])/g, (_, letter) => ESCAPES[letter]);
}

/** Writes any text as a value. */
export function escapeValue(text: string): string {
  const letterOf = (character: string) =>
    Object.keys(ESCAPES).find((letter) => ESCAPES[letter] === character);
  return text.replace(NEEDS_ESCAPE, (character) => `\\${letterOf(character)}`);
}
