// What a desktop entry really runs.

import { basename } from "@std/path/posix";
import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { isWrapper } from "../programs/wrapper.ts";
import { type Entry, programOfEntry } from "./entry.ts";

const OPENER =
  /^(?:xdg-open|gio|gvfs-open|(?:gnome|kde|exo|mate|lxqt)-open5?|kioclient5?|mimeopen|handlr|firedoor-.*)$/;

const OPTION_OR_VARIABLE = /^-|^\w+=/;

/** Whether a program only hands a file on, so that as its viewer it would lead back to firedoor. */
export function isOpener(program: string): boolean {
  return OPENER.test(basename(program));
}

/** Refuses a program that would open the file through its default handler again. */
export function refuseOpener(program: string): void {
  if (!isOpener(program)) return;
  const why = "it would lead back to firedoor-open; name the viewer itself";
  throw new Failure(`cannot use ${quote(program)} as a viewer: ${why}`);
}

/** An entry's command without `env` and `firejail` in front. Field codes are left in. */
export function bareCommand({ exec }: Entry, host: Host): string[] {
  const prefixes = ["env", "firejail"];
  if (host.firejail) prefixes.push(basename(host.firejail.path));

  let words = exec;
  while (words.length > 0 && prefixes.includes(basename(words[0]))) {
    const rest = words.slice(1);
    const program = rest.findIndex((word) => !OPTION_OR_VARIABLE.test(word));
    words = program < 0 ? [] : rest.slice(program);
  }
  return words;
}

/** Whether an entry opens files through firedoor-open. */
export function isSandboxed(entry: Entry): boolean {
  const program = programOfEntry(entry);
  if (!program || entry.keys.get("DBusActivatable") === "true") return false;
  return basename(program) === "firedoor-open" || isWrapper(program);
}
