// A desktop entry whose commands start a wrapper. Each line that gives way stays in the file under
// a key of ours, so the entry itself holds what undoes it. A comment would not do: some menu
// editors drop those.

import { type Line, parseKeyFile } from "../shared/desktop/key_file.ts";

/** What stands before the key of a line that has given way. */
const WAS = "X-Firedoor-Was-";

const MAIN_SECTION = "Desktop Entry";
const SECTION_WITH_COMMAND = /^Desktop (?:Entry$|Action )/;
const BOM = "\ufeff";
const ENDING = /\r?\n$/;

const join = (lines: readonly Line[]) => lines.map(({ text }) => text).join("");

/** Whether a line holds the command of an entry, or of one of its actions. */
function isCommand({ key, section }: Line): boolean {
  return key === "Exec" && SECTION_WITH_COMMAND.test(section ?? "");
}

/** A line with a new value, and after it the line as it was. */
function giveWay({ key, text }: Line, value: string): string {
  const ending = ENDING.exec(text)?.[0] ?? "\n";
  return `${key}=${value}${ending}${text.replace(key!, WAS + key)}`;
}

/** Gives each command the value that `rewrite` returns for it, if that returns one. */
export function wrapEntry(text: string, rewrite: (exec: string) => string | undefined): string {
  // GLib rejects an entry with a BOM, but another menu may not.
  if (text.startsWith(BOM)) return BOM + wrapEntry(text.slice(BOM.length), rewrite);

  const lines = parseKeyFile(text);
  const values = lines.map((line) => isCommand(line) ? rewrite(line.value!) : undefined);
  if (values.every((value) => value === undefined)) return text;

  return lines.map((line, index) => {
    // A launcher would ask the session bus to start the program, and run no command.
    const usesBus = line.section === MAIN_SECTION && line.key === "DBusActivatable" &&
      line.value!.trim() !== "false";
    const value = usesBus ? "false" : values[index];
    return value === undefined ? line.text : giveWay(line, value);
  }).join("");
}

/** Each line of that key whose earlier form is kept, with that form. */
function replacedLines(lines: readonly Line[], key: string): [now: Line, was: Line][] {
  const withKey = (wanted: string) => lines.filter((line) => line.key === wanted);
  return withKey(WAS + key).flatMap((was): [Line, Line][] => {
    const before = lines[lines.indexOf(was) - 1];
    // A menu editor may have sorted the keys.
    const now = before?.key === key
      ? before
      : withKey(key).find(({ section }) => section === was.section);
    return now ? [[now, was]] : [];
  });
}

function giveBack(now: Line, was: Line, value: string): void {
  const valueAt = was.text.lastIndexOf(was.value!);
  const [head, ending] = [was.text.slice(0, valueAt), was.text.slice(valueAt + was.value!.length)];
  was.text = head.replace(WAS, "") + value + ending;
  now.text = "";
}

/**
 * Undoes `wrapEntry` for the commands for which `restore` returns a value. It is given the present
 * one, which the user may have edited, and the earlier.
 */
export function unwrapEntry(
  text: string,
  restore: (now: string, was: string) => string | undefined,
): string {
  if (!text.includes(WAS)) return text;
  const lines = parseKeyFile(text);

  let isAnyLeft = false;
  for (const [now, was] of replacedLines(lines, "Exec")) {
    const value = restore(now.value!, was.value!);
    if (value === undefined) isAnyLeft = true;
    else giveBack(now, was, value);
  }

  if (!isAnyLeft) {
    for (const [now, was] of replacedLines(lines, "DBusActivatable")) {
      giveBack(now, was, was.value!);
    }
  }
  return join(lines);
}
