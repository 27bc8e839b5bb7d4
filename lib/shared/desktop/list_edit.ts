// Edits of mimeapps.list. Our id goes in front of what a line names already, so the earlier default stays in the file,
// and taking our id out brings it back whatever else has changed since.

import { type Line, parseKeyFile } from "./key_file.ts";

export const DEFAULTS = "Default Applications";
export const REMOVED = "Removed Associations";

/** mimeopen takes the last id that any line gives for a type. The other openers pass over this section. */
export const LAST_WORD = "X-Firedoor mimeopen";

const OUR_ID = /(?<=[=;][ \t]*)firedoor\.[\w+-]+\.desktop(?:;|(?=\r?\n?$))/g;

/** Whether a desktop entry of this name is one that firedoor-mime wrote. */
export function isOurId(id: string): boolean {
  return /^firedoor\.[\w+-]+\.desktop$/.test(id);
}

/** The types for which a list names an entry of ours as the handler. */
export function registeredTypes(lines: readonly Line[]): string[] {
  return lines.filter(({ key, section, text }) =>
    key && section !== REMOVED && text.search(OUR_ID) >= 0
  )
    .map(({ key }) => key!);
}

const join = (lines: readonly { text: string }[]): string => lines.map(({ text }) => text).join("");

/** The line without our ids; empty if they were all that it named. */
function withoutOurs(line: Line): Line {
  const text = line.text.replace(OUR_ID, "");
  return { ...line, text: text !== line.text && /^[^=]*=\s*$/.test(text) ? "" : text };
}

/** Adds pairs to the end of the section whose header is at `header`, or in a new one if that is negative. */
function addPairs(
  lines: readonly Line[],
  header: number,
  section: string,
  pairs: [string, string][],
): string {
  if (pairs.length === 0) return join(lines);
  const eol = lines[0]?.text.endsWith("\r\n") ? "\r\n" : "\n";
  let end = header < 0 ? lines.length : header + 1;
  for (let at = end; at < lines.length && lines[at].kind !== "header"; at++) {
    if (lines[at].key) end = at + 1;
  }
  const before = join(lines.slice(0, end)).replace(/[^\n]$/, (last) => last + eol);
  const opening = header < 0 ? `${before && eol}[${section}]${eol}` : "";
  return before + opening + pairs.map(([type, id]) => `${type}=${id};${eol}`).join("") +
    join(lines.slice(end));
}

/**
 * Makes each id of `handlers` the first for its type, on every line of `section`. With `add`, a type that has no line
 * gets one.
 */
export function setDefaults(
  text: string,
  handlers: ReadonlyMap<string, string>,
  section: string,
  add: boolean,
): string {
  // With a BOM, GLib ignores the file and xdg-open its first section.
  const parsed = parseKeyFile(text.replace(/^\ufeff/, ""));
  const missing = new Map(add ? handlers : []);
  let plainSection = false;
  let header = -1;
  const lines = parsed.map((line, index) => {
    if (line.kind === "header") plainSection = line.text.startsWith(`[${section}]`);
    if (line.kind === "header" && plainSection) header = index;
    const id = line.key && handlers.get(line.key);
    if (!id) return line;
    if (line.section === REMOVED) return withoutOurs(line);
    if (line.section === LAST_WORD) return { ...line, text: line.text.replace(OUR_ID, `${id};`) };
    if (line.section !== section) return line;
    if (plainSection && line.text.startsWith(`${line.key}=`)) missing.delete(line.key!);
    return { ...line, text: line.text.replace(OUR_ID, "").replace("=", `=${id};`) };
  });
  const edited = addPairs(lines, header, section, [...missing]);
  return edited === join(parsed) && registeredTypes(lines).length === 0 ? text : edited;
}

/** Makes each id of `handlers` the very last that the list gives for its type. */
export function setLastWord(text: string, handlers: ReadonlyMap<string, string>): string {
  const lines = parseKeyFile(text)
    .map((line) =>
      line.section === LAST_WORD && handlers.has(line.key!) ? withoutOurs(line) : line
    );
  const header = lines.findLastIndex(({ kind }) => kind === "header");
  return addPairs(lines, lines[header]?.section === LAST_WORD ? header : -1, LAST_WORD, [
    ...handlers,
  ]);
}

/** Takes our ids off the lines of the types that `wanted` accepts. */
export function removeDefaults(text: string, wanted: (type: string) => boolean): string {
  const lines = parseKeyFile(text)
    .map((line) =>
      line.key && line.section !== REMOVED && wanted(line.key) ? withoutOurs(line) : line
    );
  return join(lines).replace(
    new RegExp(`(?:(?<=\n)\r?\n)?\\[${LAST_WORD}\\]\r?\n(?=\\s*(?:\\[|$))`, "g"),
    "",
  );
}

/** Whether two lists differ in no more than our edits can have left behind. */
export function sameButForEdits(a: string, b: string): boolean {
  const essence = (text: string) =>
    parseKeyFile(text.replace(/^\ufeff/, "")).map(withoutOurs)
      .filter(({ kind, text }) =>
        kind !== "header" && text.trim() && !(kind === "pair" && /^[^=]*=\s*$/.test(text))
      )
      .map(({ kind, section, text }) => `${kind === "pair" ? section : ""}\n${text.trimEnd()}`)
      .join("\n");
  return essence(a) === essence(b);
}
