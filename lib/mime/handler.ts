// The desktop entries that firedoor-mime writes: one for each viewer command.

import { basename } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { installedCommand } from "../shared/installation/location.ts";
import { realPath } from "../linux/files.ts";
import { findProgram } from "../linux/find_program.ts";
import type { Entry } from "../shared/desktop/entry.ts";
import { bareCommand, isOpener } from "../shared/desktop/entry_command.ts";
import { joinExec } from "../shared/desktop/exec_line.ts";
import { escapeValue, items, unescapeValue } from "../shared/desktop/key_file.ts";

/** Programs that start the real one unseen, or that cannot work in the sandbox. */
const LAUNCHER = /^(?:flatpak|snap|bwrap|sudo|pkexec|gapplication|(?:ba|da|z)?sh|wine)$/;

/** A word that stands for the files, or for something that a viewer can do without. */
const DROPPED_FIELD_CODE = /^%[fFuUdDnNikvm]$/;

const CONTROL_CHARACTER = /[\0-\x08\x0b-\x1f]/;

/** Whether a word holds a field code other than the application's name. */
function hasFieldCode(word: string): boolean {
  return /%[^c]/.test(word.replaceAll("%%", ""));
}

function canRunInSandbox(program: string, { keys }: Entry): boolean {
  const name = basename(program);
  const isIndirect = isOpener(name) || LAUNCHER.test(name) || program.startsWith("/snap/");
  // A browser does not start without a profile folder to write to.
  const isBrowser = items(keys.get("Categories")).includes("WebBrowser");
  const needsTerminal = keys.get("Terminal") === "true";
  return name !== "" && !isIndirect && !isBrowser && !needsTerminal;
}

/** The viewer and arguments of another application's entry, if it can be run in the sandbox. */
export function viewerOfEntry(entry: Entry, host: Host): string[] | undefined {
  const words = bareCommand(entry, host).filter((word) => !DROPPED_FIELD_CODE.test(word));
  if (!canRunInSandbox(words[0] ?? "", entry) || words.some(hasFieldCode)) return undefined;

  const name = unescapeValue(entry.keys.get("Name") ?? "");
  return words.map((word) => word.replace(/%[%c]/g, (code) => code === "%%" ? "%" : name));
}

/** The viewer and arguments of an entry of ours. */
export function viewerOfHandler({ exec }: Entry): string[] {
  const valuesOf = (option: string) =>
    exec.filter((word) => word.startsWith(option))
      .map((word) => word.slice(option.length).replaceAll("%%", "%"));
  return [...valuesOf("--viewer="), ...valuesOf("--viewer-arg=")];
}

/** FNV-1a over the code points. Stored ids depend on it. */
function hashOf(text: string): string {
  let hash = 0x811c9dc5;
  for (const character of text) hash = Math.imul(hash ^ character.codePointAt(0)!, 0x1000193);
  return (hash >>> 0).toString(16);
}

/** The id of the entry that runs firedoor-open with `options`. The first names the viewer. */
export function handlerId(name: string, options: readonly string[]): string {
  const plain = name.replace(/[^\w+-]/g, "_");
  const namesViewerAlone = options.length === 1 && options[0] === `--viewer=${plain}`;
  const suffix = namesViewerAlone ? "" : `-${hashOf(options.join("\0"))}`;
  return `firedoor.${plain}${suffix}.desktop`;
}

/** How an entry names firedoor-open. xdg-open cannot read a quoted path. */
function openCommand(): string {
  const path = installedCommand("open");
  const needsQuotes = joinExec([path]) !== path;
  if (!needsQuotes) return path;

  const onPath = findProgram("firedoor-open");
  return onPath && realPath(onPath) === path ? "firedoor-open" : path;
}

/** The text of that entry, as yet for no type. `own` is the viewer's own entry. */
export function handlerText(
  name: string,
  options: readonly string[],
  own: Entry | undefined,
): string {
  const exec = joinExec([openCommand(), ...options]);
  if (!exec.isWellFormed() || CONTROL_CHARACTER.test(exec)) {
    throw new Failure(`cannot put ${quote(exec)} in a desktop entry: it is not plain UTF-8 text`);
  }

  return `[Desktop Entry]
# Written by firedoor-mime. "firedoor-mime unregister" removes it.
Type=Application
Name=${own?.keys.get("Name") ?? escapeValue(name)} (sandboxed)
Comment=Open in a sandbox that sees only the opened files
Icon=${own?.keys.get("Icon") ?? escapeValue(name)}
Exec=${escapeValue(exec)} -- %F
Terminal=false
DBusActivatable=false
NoDisplay=true
MimeType=
`;
}

/** An entry of ours, for these types. */
export function withTypes(text: string, types: readonly string[]): string {
  return text.replace(/^MimeType=.*/m, `MimeType=${types.toSorted().join(";")};`);
}
