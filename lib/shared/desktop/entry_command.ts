// What a desktop entry really runs.

import { basename } from "@std/path/posix";
import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { isWrapper } from "../programs/wrapper.ts";
import { type Entry, programOfEntry } from "./entry.ts";

const OPENER =
  /^(?:xdg-open|gio|gvfs-open|(?:gnome|kde|exo|mate|lxqt)-open5?|kioclient5?|mimeopen|handlr|firedoor-.*)$/;

/** Programs that start the real one unseen. */
const LAUNCHER = /^(?:flatpak|snap|bwrap|sudo|pkexec|gapplication|(?:ba|da|z|fi)?sh|wine)$/;

/** `NAME=VALUE` for env, or the same as an option of firejail's. */
const ASSIGNMENT = /^(?:--env=)?(\w+=.*)$/s;
/** The options of env whose value is the next word. */
const TAKES_VALUE = /^(?:-[uC]|--unset|--chdir)$/;

/** The words of an Exec line, taken apart. */
export interface SplitCommand {
  /** The program and its arguments, with field codes left in. */
  command: string[];
  /** What is set for it, as `NAME=VALUE`. */
  variables: string[];
}

/** Whether a program starts another that its name does not tell. */
export function isLauncher(program: string): boolean {
  return LAUNCHER.test(basename(program)) || program.startsWith("/snap/");
}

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

/** Takes `env` and `firejail` off the front of an Exec line. */
export function splitCommand(exec: readonly string[], host: Host): SplitCommand {
  const prefixes = ["env", "firejail"];
  if (host.firejail) prefixes.push(basename(host.firejail.path));
  const isPrefix = (word: string) => prefixes.includes(basename(word));

  const variables: string[] = [];
  let at: number = 0;
  const hasPrefix = exec.length > 0 && isPrefix(exec[0]);
  while (hasPrefix && at < exec.length) {
    const word = exec[at];
    const assignment = ASSIGNMENT.exec(word)?.[1];
    if (assignment) variables.push(assignment.replaceAll("%%", "%"));
    else if (!word.startsWith("-") && !isPrefix(word)) break;

    at += TAKES_VALUE.test(word) ? 2 : 1;
  }
  return { command: exec.slice(at), variables };
}

/** Whether an entry opens files through firedoor-open. */
export function isSandboxed(entry: Entry): boolean {
  const program = programOfEntry(entry);
  if (!program || entry.keys.get("DBusActivatable") === "true") return false;
  return basename(program) === "firedoor-open" || isWrapper(program);
}
