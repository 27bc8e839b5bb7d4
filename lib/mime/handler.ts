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

/** Programs that start the real one in a way that cannot be seen through, or that cannot work in the sandbox. */
const LAUNCHER = /^(?:flatpak|snap|bwrap|sudo|pkexec|gapplication|(?:ba|da|z)?sh|wine)$/;

/** The viewer and arguments of another application's entry; undefined if it cannot be run in the sandbox. */
export function viewerOfEntry(entry: Entry, host: Host): string[] | undefined {
  const words = bareCommand(entry, host).filter((word) => !/^%[fFuUdDnNikvm]$/.test(word));
  const name = basename(words[0] ?? "");
  // A browser does not start without a profile folder to write to.
  const isBrowser = items(entry.keys.get("Categories")).includes("WebBrowser");
  if (
    !name || isOpener(name) || LAUNCHER.test(name) || words[0].startsWith("/snap/") || isBrowser
  ) return undefined;
  if (
    entry.keys.get("Terminal") === "true" ||
    words.some((word) => /%[^c]/.test(word.replaceAll("%%", "")))
  ) {
    return undefined;
  }
  return words.map((word) =>
    word.replace(
      /%[%c]/g,
      (code) => code === "%%" ? "%" : unescapeValue(entry.keys.get("Name") ?? ""),
    )
  );
}

/** The id of the entry that runs firedoor-open with `options`. The first of them names the viewer. */
export function handlerId(name: string, options: readonly string[]): string {
  const plain = name.replace(/[^\w+-]/g, "_");
  if (options.length === 1 && options[0] === `--viewer=${plain}`) {
    return `firedoor.${plain}.desktop`;
  }
  let hash = 0x811c9dc5;
  for (const character of options.join("\0")) {
    hash = Math.imul(hash ^ character.codePointAt(0)!, 0x1000193);
  }
  return `firedoor.${plain}-${(hash >>> 0).toString(16)}.desktop`;
}

/** The text of that entry, as yet for no type. `own` is the viewer's own entry. */
export function handlerText(
  name: string,
  options: readonly string[],
  own: Entry | undefined,
): string {
  const path = installedCommand("open");
  // xdg-open cannot read a quoted path.
  const onPath = joinExec([path]) !== path && findProgram("firedoor-open");
  const exec = joinExec([onPath && realPath(onPath) === path ? "firedoor-open" : path, ...options]);
  if (!exec.isWellFormed() || /[\0-\x08\x0b-\x1f]/.test(exec)) {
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
