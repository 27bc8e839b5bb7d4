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
import { isCommand, unwrapEntry, wrapEntry } from "./wrapped_entry.ts";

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

/** Returns a function that tells whether a program is the one called `name`, under any name. */
function programMatcher(name: string, { host }: Desktop): (program: string) => boolean {
  const fileOf = (program: string) => {
    const viewer = program === "" ? undefined : findViewer([program], host, undefined);
    return viewer && realPath(viewer.command[0]);
  };

  // Every snap is a link to one launcher.
  const file = fileOf(name);
  const isTelling = file !== undefined && !isLauncher(file);
  return memoize((program) => basename(program) === name || isTelling && fileOf(program) === file);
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

/** Whether an entry has a command that names the program where no wrapper can be put. */
function mentions(name: string, { path }: Entry, desktop: Desktop): boolean {
  const commands = desktop.pending.lines(path).filter(isCommand);
  return commands.some(({ value }) => {
    const { program, after } = parseCommand(value!, desktop);
    const words = after.flatMap((word) => word.split(SHELL_SEPARATOR));
    return isLauncher(program) && words.some((word) => basename(word) === name);
  });
}

/** What has become of the menu. */
export interface MenuReport {
  /** The ids of the entries that now start the wrapper. */
  covered: string[];
  /** On the entries that still start the program itself. */
  notes: string[];
}

/** Makes every entry and action that starts a program start its wrapper, at the path `wrapper`. */
export function planMenuWrap(wrapper: string, desktop: Desktop): MenuReport {
  const { pending, places } = desktop;
  const [own] = places.appDirs;
  const name = basename(wrapper);
  const isProgram = programMatcher(name, desktop);
  const report: MenuReport = { covered: [], notes: [] };
  const leave = ({ path }: Entry, why: string) =>
    report.notes.push(`${quote(path)} does not start the wrapper, as ${why}`);

  // Copies are made anew, since an upgrade may have changed what they were made from.
  let touchesCopies = restoreEntries(name, desktop);

  for (const entry of allEntries(pending, places)) {
    const rewrite = (value: string) => {
      const command = parseCommand(value, desktop);
      if (!isProgram(command.program)) return undefined;

      const hasOwnSandbox = command.before.some((word) => basename(word) === "firejail");
      if (!hasOwnSandbox) return withStarter(command, [joinExec([wrapper])]);
      leave(entry, "it runs firejail itself");
    };
    if (mentions(name, entry, desktop)) leave(entry, `it starts ${name} through another program`);

    const isOwn = isWithin(entry.path, own);
    const original = pending.read(entry.path)!;
    const text = isOwn ? original : asCopy(original);
    const wrapped = wrapEntry(text, rewrite);
    if (wrapped === text) continue;

    const isPackaged = isWithin(pending.realPath(entry.path), "/usr/share");
    if (isOwn && (isPackaged || !may("write", entry.path))) {
      leave(entry, "it cannot be changed");
      continue;
    }
    pending.write(isOwn ? entry.path : `${own}/${entry.id}`, wrapped);
    report.covered.push(entry.id);
    touchesCopies ||= !isOwn;
  }

  if (touchesCopies) planCache(desktop);
  return { ...report, notes: [...new Set(report.notes)] };
}

/** Undoes `planMenuWrap` for the program of that name. */
export function planMenuUnwrap(name: string, desktop: Desktop): void {
  if (restoreEntries(name, desktop)) planCache(desktop);
}
