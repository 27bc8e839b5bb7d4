// The viewer that a desktop entry stands for.

import { basename } from "@std/path/posix";
import type { Host } from "../../firejail/host.ts";
import type { Entry } from "./entry.ts";
import { bareCommand, isOpener } from "./entry_command.ts";
import { items, unescapeValue } from "./key_file.ts";

/** Programs that start the real one unseen, or that cannot work in the sandbox. */
const LAUNCHER = /^(?:flatpak|snap|bwrap|sudo|pkexec|gapplication|(?:ba|da|z)?sh|wine)$/;

/** A word that stands for the files, or for something that a viewer can do without. */
const DROPPED_FIELD_CODE = /^%[fFuUdDnNikvm]$/;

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
