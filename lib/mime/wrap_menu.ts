// The menu's part in wrap and unwrap. A menu does not go by the user's PATH: its entries name
// absolute paths, or the same program by another name, or have the session bus start it.

import { basename } from "@std/path/posix";
import { quote } from "../failure.ts";
import { isWithin, may, realPath } from "../linux/files.ts";
import { findViewer } from "../open/viewer.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import { allEntries, type Entry } from "../shared/desktop/entry.ts";
import { isLauncher, splitCommand } from "../shared/desktop/entry_command.ts";
import { joinExec, spelledWords, splitExec } from "../shared/desktop/exec_line.ts";
import { escapeValue, sectionOf, unescapeValue } from "../shared/desktop/key_file.ts";
import { memoize } from "../shared/desktop/memoize.ts";
import { asCopy, isUneditedCopy, planCache } from "./menu_copies.ts";
import { unwrapEntry, wrapEntry } from "./wrapped_entry.ts";

/** An Exec value, around the words that start its program. Each part is spelled as it is there. */
interface Command {
  before: string[];
  starter: string[];
  after: string[];
  /** Empty if the value names none. */
  program: string;
}

const SHELL_SEPARATOR = /[\s;&|"'`()]+/;

/** The program that the session bus starts for a name. */
function programOnBus(name: string, { pending, places }: Desktop): string {
  const files = places.dataDirs.map((dir) => `${dir}/dbus-1/services/${name}.service`);
  const execs = files.map((file) => sectionOf(pending.lines(file), "D-BUS Service").get("Exec"));
  return splitExec(execs.find(Boolean) ?? "")?.[0] ?? "";
}

function parseCommand(value: string, desktop: Desktop): Command {
  const exec = unescapeValue(value);
  const words = splitExec(exec) ?? [];
  const { command } = splitCommand(words, desktop.host);
  const [first = "", action, busName] = command;
  const asksBus = basename(first) === "gapplication" && action === "launch" && busName;

  const spelled = spelledWords(exec);
  const start = words.length - command.length;
  const end = start + (asksBus ? 3 : 1);
  return {
    before: spelled.slice(0, start),
    starter: spelled.slice(start, end),
    after: spelled.slice(end),
    program: asksBus ? programOnBus(busName, desktop) : first.replaceAll("%%", "%"),
  };
}

function withStarter({ before, after }: Command, starter: readonly string[]): string {
  return escapeValue([...before, ...starter, ...after].join(" "));
}

/** A program's relation to the wrapped one. A "sibling" is another file under the same profile. */
type Kinship = "same" | "sibling" | undefined;

/** Returns a function that tells how a program is related to the one called `name`. */
function kinshipWith(name: string, { host }: Desktop): (program: string) => Kinship {
  const wrapped = findViewer([name], host, undefined)!;
  const file = realPath(wrapped.command[0]);

  return memoize((program) => {
    if (basename(program) === name) return "same";
    const other = program === "" ? undefined : findViewer([program], host, undefined);
    if (!other) return undefined;

    // Every snap is a link to one launcher.
    if (realPath(other.command[0]) === file && !isLauncher(file)) return "same";
    return other.name === wrapped.name ? "sibling" : undefined;
  });
}

/** Undoes the entries that start a wrapper of that name. Returns whether a copy was among them. */
function restoreEntries(name: string, desktop: Desktop): boolean {
  const { pending, places } = desktop;
  const restore = (now: string, was: string) => {
    const [present, earlier] = [parseCommand(now, desktop), parseCommand(was, desktop)];
    if (basename(present.program) !== name) return undefined;

    const isUnedited = now === withStarter(earlier, present.starter);
    return isUnedited ? was : withStarter(present, earlier.starter);
  };

  let hadCopy = false;
  for (const { path } of allEntries(pending, { ...places, appDirs: places.appDirs.slice(0, 1) })) {
    const text = unwrapEntry(pending.read(path)!, restore);
    const isSpent = isUneditedCopy(text);
    pending.write(path, isSpent ? undefined : text);
    hadCopy ||= isSpent;
  }
  return hadCopy;
}

/** Whether a command has a shell or another launcher start the program of that name. */
function passesOn(name: string, { program, after }: Command): boolean {
  const words = after.flatMap((word) => word.split(SHELL_SEPARATOR));
  return isLauncher(program) && words.some((word) => basename(word) === name);
}

/** A wrapper, while the menu is changed for it. */
interface Wrapping {
  path: string;
  kinship: (program: string) => Kinship;
  /** Reports an entry that still starts the program without the wrapper. */
  leave(entry: Entry, why: string): void;
}

/** The text of an entry that starts the wrapper; undefined if the entry stays as it is. */
function wrappedText(entry: Entry, wrapping: Wrapping, desktop: Desktop): string | undefined {
  const { pending, places } = desktop;
  const name = basename(wrapping.path);

  const rewrite = (value: string) => {
    const command = parseCommand(value, desktop);
    const kinship = wrapping.kinship(command.program);
    const hasOwnSandbox = command.before.some((word) => basename(word) === "firejail");
    if (kinship === "same" && !hasOwnSandbox) {
      return withStarter(command, [joinExec([wrapping.path])]);
    }

    const starter = basename(command.program);
    if (kinship === "same") wrapping.leave(entry, "it runs firejail itself");
    else if (kinship === "sibling") wrapping.leave(entry, `it runs ${starter}; wrap that too`);
    else if (passesOn(name, command)) wrapping.leave(entry, `it starts ${name} through ${starter}`);
  };

  const isOwn = isWithin(entry.path, places.appDirs[0]);
  const original = pending.read(entry.path)!;
  const text = isOwn ? original : asCopy(original);
  const wrapped = wrapEntry(text, rewrite);
  if (wrapped === text) return undefined;

  const linksToPackage = isWithin(pending.realPath(entry.path), "/usr/share");
  if (!isOwn || (may("write", entry.path) && !linksToPackage)) return wrapped;
  wrapping.leave(entry, "it is read-only");
}

/**
 * Makes every entry and action that starts a program start its wrapper, which lies at `path`. Gives
 * the number of those entries, and a note on each that is left out.
 */
export function planMenuWrap(path: string, desktop: Desktop): { count: number; notes: string[] } {
  const { pending, places } = desktop;
  const [own] = places.appDirs;
  const notes = new Set<string>();
  const wrapping: Wrapping = {
    path,
    kinship: kinshipWith(basename(path), desktop),
    leave: (entry, why) => notes.add(`${quote(entry.path)} does not start the wrapper, as ${why}`),
  };

  // Copies are made anew, since an upgrade may have changed what they were made from.
  let touchesCopies = restoreEntries(basename(path), desktop);
  let count: number = 0;
  for (const entry of allEntries(pending, places)) {
    const text = wrappedText(entry, wrapping, desktop);
    if (text === undefined) continue;

    const isOwn = isWithin(entry.path, own);
    pending.write(isOwn ? entry.path : `${own}/${entry.id}`, text);
    touchesCopies ||= !isOwn;
    count++;
  }

  if (touchesCopies) planCache(desktop);
  return { count, notes: [...notes] };
}

/** Undoes `planMenuWrap` for the program of that name. */
export function planMenuUnwrap(name: string, desktop: Desktop): void {
  if (restoreEntries(name, desktop)) planCache(desktop);
}
