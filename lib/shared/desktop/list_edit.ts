// Edits of mimeapps.list. Our id goes in front of what a line names already, so the earlier default
// stays in the file, and taking our id out brings it back whatever else has changed since.

import { type Line, parseKeyFile } from "./key_file.ts";

/** The section of the defaults. */
export const DEFAULTS = "Default Applications";

/** The section of the handlers that the user has taken off a type. */
export const REMOVED = "Removed Associations";

/** mimeopen takes the last id that any line gives for a type. The others skip this section. */
const LAST_WORD = "X-Firedoor mimeopen";

const OUR_ID = /^firedoor\.[\w+-]+\.desktop$/;
const OUR_ID_IN_LINE = /(?<=[=;][ \t]*)firedoor\.[\w+-]+\.desktop(?:;|(?=\r?\n?$))/g;
const PAIR_WITHOUT_VALUE = /^[^=]*=\s*$/;
const EMPTY_LAST_WORD_SECTION = new RegExp(
  `(?:(?<=\n)\r?\n)?\\[${LAST_WORD}\\]\r?\n(?=\\s*(?:\\[|$))`,
  "g",
);

/** Whether a desktop entry of this name is one that firedoor-mime wrote. */
export function isOurId(id: string): boolean {
  return OUR_ID.test(id);
}

/** With a BOM, GLib ignores a list and xdg-open its first section. */
export function withoutBom(text: string): string {
  return text.replace(/^\ufeff/, "");
}

/** The types for which a list names an entry of ours as the handler. */
export function registeredTypes(lines: readonly Line[]): string[] {
  const namesOurs = ({ key, section, text }: Line) =>
    key && section !== REMOVED && text.search(OUR_ID_IN_LINE) >= 0;
  return lines.filter(namesOurs).map(({ key }) => key!);
}

function join(lines: readonly Line[]): string {
  return lines.map(({ text }) => text).join("");
}

/** The line without our ids; empty if they were all that it named. */
function withoutOurs(line: Line): Line {
  const text = line.text.replace(OUR_ID_IN_LINE, "");
  const namedOnlyOurs = text !== line.text && PAIR_WITHOUT_VALUE.test(text);
  return { ...line, text: namedOnlyOurs ? "" : text };
}

/** The index after the last pair of the section that `header` opens. */
function endOfSection(lines: readonly Line[], header: Line): number {
  let end = lines.indexOf(header) + 1;
  for (let at = end; at < lines.length && lines[at].kind !== "header"; at++) {
    if (lines[at].key) end = at + 1;
  }
  return end;
}

/** Adds pairs to the section that `header` opens, or without one to a new section. */
function addPairs(
  lines: readonly Line[],
  pairs: ReadonlyMap<string, string>,
  { header, section }: { header: Line | undefined; section: string },
): string {
  if (pairs.size === 0) return join(lines);

  const ending = lines[0]?.text.endsWith("\r\n") ? "\r\n" : "\n";
  const end = header ? endOfSection(lines, header) : lines.length;
  let text = join(lines.slice(0, end));
  if (text !== "" && !text.endsWith("\n")) text += ending;

  if (!header) {
    if (text !== "") text += ending;
    text += `[${section}]${ending}`;
  }
  for (const [type, id] of pairs) text += `${type}=${id};${ending}`;
  return text + join(lines.slice(end));
}

/** A line whose type gets the handler `id`, if the defaults are in `section`. */
function withHandler(line: Line, id: string, section: string): Line {
  if (line.section === REMOVED) return withoutOurs(line);
  if (line.section === LAST_WORD) {
    return { ...line, text: line.text.replace(OUR_ID_IN_LINE, `${id};`) };
  }
  if (line.section !== section) return line;
  return { ...line, text: line.text.replace(OUR_ID_IN_LINE, "").replace("=", `=${id};`) };
}

/** What the scripts among the openers find of a section. They take no indent and no spaces. */
function findPlainly(
  lines: readonly Line[],
  section: string,
): { header: Line | undefined; types: Set<string> } {
  let header: Line | undefined;
  let isInside = false;
  const types = new Set<string>();

  for (const line of lines) {
    if (line.kind === "header") {
      isInside = line.text.startsWith(`[${section}]`);
      if (isInside) header = line;
    } else if (isInside && line.key && line.text.startsWith(`${line.key}=`)) {
      types.add(line.key);
    }
  }
  return { header, types };
}

/**
 * Makes each id of `handlers` the first for its type, on every line of `section`. With `addLines`,
 * a type that has no line gets one.
 */
export function setDefaults(
  text: string,
  handlers: ReadonlyMap<string, string>,
  { section, addLines }: { section: string; addLines: boolean },
): string {
  const parsed = parseKeyFile(withoutBom(text));
  const lines = parsed.map((line) => {
    const id = line.key && handlers.get(line.key);
    return id ? withHandler(line, id, section) : line;
  });

  const { header, types } = findPlainly(lines, section);
  const missing = new Map([...handlers].filter(([type]) => addLines && !types.has(type)));
  const edited = addPairs(lines, missing, { header, section });

  // A list that does not concern us keeps even its BOM.
  const isUntouched = edited === join(parsed) && registeredTypes(lines).length === 0;
  return isUntouched ? text : edited;
}

/** Makes each id of `handlers` the very last that the list gives for its type. */
export function setLastWord(text: string, handlers: ReadonlyMap<string, string>): string {
  const isReplaced = (line: Line) => line.section === LAST_WORD && handlers.has(line.key!);
  const lines = parseKeyFile(text).map((line) => isReplaced(line) ? withoutOurs(line) : line);

  const lastHeader = lines.findLast(({ kind }) => kind === "header");
  const header = lastHeader?.section === LAST_WORD ? lastHeader : undefined;
  return addPairs(lines, handlers, { header, section: LAST_WORD });
}

/** Takes our ids off the lines of the types that `isWanted` accepts. */
export function removeDefaults(text: string, isWanted: (type: string) => boolean): string {
  const isConcerned = ({ key, section }: Line) => key && section !== REMOVED && isWanted(key);
  const lines = parseKeyFile(text).map((line) => isConcerned(line) ? withoutOurs(line) : line);
  return join(lines).replace(EMPTY_LAST_WORD_SECTION, "");
}

/** A list without all that our edits can have left behind. */
function essenceOf(text: string): string {
  const saysSomething = ({ kind, text }: Line) => {
    if (kind === "header" || text.trim() === "") return false;
    return kind !== "pair" || !PAIR_WITHOUT_VALUE.test(text);
  };
  return parseKeyFile(withoutBom(text)).map(withoutOurs).filter(saysSomething)
    .map(({ kind, section, text }) => `${kind === "pair" ? section : ""}\n${text.trimEnd()}`)
    .join("\n");
}

/** Whether two lists differ in no more than our edits can have left behind. */
export function sameButForEdits(a: string, b: string): boolean {
  return essenceOf(a) === essenceOf(b);
}
