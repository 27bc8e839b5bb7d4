// The viewer that a desktop entry stands for.

import { basename } from "@std/path/posix";
import type { Host } from "../../firejail/host.ts";
import { isWrapper } from "../programs/wrapper.ts";
import type { Entry } from "./entry.ts";
import { isLauncher, isOpener, type SplitCommand, splitCommand } from "./entry_command.ts";
import { items, unescapeValue } from "./key_file.ts";

/** A word that stands for the files, or for something that a viewer can do without. */
const DROPPED_FIELD_CODE = /^%[fFuUdDnNikvm]$/;

/** These do not start without a profile folder to write to. */
const NEEDS_OWN_PROFILE = ["WebBrowser", "Email"];

/** Whether a word holds a field code other than the application's name. */
function hasFieldCode(word: string): boolean {
  return /%[^c]/.test(word.replaceAll("%%", ""));
}

/** Whether an entry's program is of a kind that the generic profile cannot hold. */
export function needsOwnProfile({ keys }: Entry): boolean {
  return items(keys.get("Categories")).some((category) => NEEDS_OWN_PROFILE.includes(category));
}

/** What another application's entry starts, without field codes; or why no sandbox can run it. */
export function commandOfEntry(entry: Entry, host: Host): SplitCommand | string {
  const { command, variables } = splitCommand(entry.exec, host);
  const words = command.filter((word) => !DROPPED_FIELD_CODE.test(word));
  if (words.length === 0) return "it names no program";

  const [first] = words;
  if (isOpener(first) || isLauncher(first)) return `it starts through ${basename(first)}`;
  if (entry.keys.get("Terminal") === "true") return "it needs a terminal";
  if (words.some(hasFieldCode)) return "it takes the file inside another argument";

  const name = unescapeValue(entry.keys.get("Name") ?? "");
  const expand = (word: string) => word.replace(/%[%c]/g, (code) => code === "%%" ? "%" : name);
  const [program, ...args] = words.map(expand);

  // A wrapper's path is gone after unwrap, and its name is not.
  const isWrapped = program.startsWith("/") && isWrapper(program);
  return { command: [isWrapped ? basename(program) : program, ...args], variables };
}

/** The values that an entry of ours gives an option of firedoor-open. */
export function optionValues({ exec }: Entry, option: string): string[] {
  const prefix = `--${option}=`;
  return exec.filter((word) => word.startsWith(prefix))
    .map((word) => word.slice(prefix.length).replaceAll("%%", "%"));
}

/** The viewer and arguments of an entry of ours. */
export function viewerOfHandler(entry: Entry): string[] {
  return [...optionValues(entry, "viewer"), ...optionValues(entry, "viewer-arg")];
}
