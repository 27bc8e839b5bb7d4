// The `#viewer` lines of a profile, which say what firejail's own lines cannot. docs/viewers.md
// describes them.

import { Failure, quote } from "../failure.ts";
import { suggestion } from "../shared/config/nearest.ts";
import type { Protocol } from "../shared/display/display.ts";

/** What begins such a line. To firejail it is a comment. */
export const VIEWER_MARK = "#viewer";

/** A line without its mark, and where it stands. */
export interface TraitLine {
  text: string;
  place: string;
}

/** A file of settings that is made inside the sandbox. */
export interface SettingsFile {
  /** Below home. */
  path: string;
  /** Where its text comes from: the user's file of that path, folders of dconf, or nowhere. */
  source: "copy" | "fresh" | { dconf: string[] };
  /** Its lines, if that source has none. */
  initial: string[];
  /** Patterns for the source's lines. With none to keep, all are kept that are not omitted. */
  keep: string[];
  omit: string[];
  /** The settings that hold whatever the source says. */
  set: string[];
}

/** What the `#viewer` lines of a profile and its includes add up to. */
export interface Traits {
  /** The programs that it is installed as, the preferred first, with any protocols of their own. */
  programs: Map<string, readonly Protocol[] | undefined>;
  protocols?: readonly Protocol[];
  oneFile: boolean;
  /** Whether it goes through a folder that it is handed. */
  takesFolder: boolean;
  /** Whether it is of use without a display. */
  worksInConsole: boolean;
  /** What comes before the user's arguments. */
  args: string[];
  privateTmp: boolean;
  /** Set if it gets a session bus of its own: the services that may be started on that. */
  bus?: string[];
  settings: SettingsFile[];
}

/** Where GLib keeps settings if it is told to do without dconf. */
const GSETTINGS_FILE = ".config/glib-2.0/settings/keyfile";

const BLANKS = /\s+/;
const WORD_AND_REST = /^(\S*)\s*(.*)$/s;
const PROGRAM_NAME = /^\w[\w.+-]*$/;
const SERVICE_NAME = /^[\w-]+(?:\.[\w-]+)+$/;
const DCONF_FOLDER = /^(?:\/[\w.-]+)+\/$/;
const SETTINGS_PATH = /^\$\{HOME\}\/((?:\.config|\.local\/share)(?:\/(?!\.\.?(?:\/|$))[^/]+)+)$/;
const KEY_SETTING = /^\[.*?\] [^=]+=/;

const wordsOf = (text: string) => text === "" ? [] : text.split(BLANKS);

function matching(word: string, pattern: RegExp, what: string): string {
  if (!pattern.test(word)) throw new Failure(`${quote(word)} is not ${what}`);
  return word;
}

function protocolsOf(words: readonly string[]): Protocol[] {
  return words.map((word) => matching(word, /^(?:wayland|x11)$/, "wayland or x11") as Protocol);
}

function addProgram({ programs }: Traits, rest: string): void {
  const [name, ...protocols] = wordsOf(rest);
  matching(name, PROGRAM_NAME, "a program's name");
  programs.set(name, protocols.length > 0 ? protocolsOf(protocols) : undefined);
}

function addBus(traits: Traits, rest: string): void {
  const services = wordsOf(rest).map((name) => matching(name, SERVICE_NAME, "a D-Bus name"));
  traits.bus = [...traits.bus ?? [], ...services];
}

/** Makes a file the last of the settings, which is the one that the next lines are about. */
function turnTo(traits: Traits, path: string, source: SettingsFile["source"]): SettingsFile {
  const file = traits.settings.find((old) => old.path === path) ??
    { path, source, initial: [], keep: [], omit: [], set: [] };
  traits.settings = [...traits.settings.filter((other) => other !== file), file];
  return file;
}

function addFile(traits: Traits, given: string, source: "copy" | "fresh"): void {
  matching(given, SETTINGS_PATH, "a file below ${HOME}/.config or ${HOME}/.local/share");
  turnTo(traits, SETTINGS_PATH.exec(given)![1], source);
}

function addDconf(traits: Traits, rest: string): void {
  const what = "a dconf folder such as /org/gnome/eog/";
  const folders = wordsOf(rest).map((folder) => matching(folder, DCONF_FOLDER, what));

  const { source } = turnTo(traits, GSETTINGS_FILE, { dconf: [] });
  if (typeof source === "object") source.dconf.push(...folders);
}

function lastFile({ settings }: Traits): SettingsFile {
  const file = settings.at(-1);
  if (!file) throw new Failure("no copy, fresh or dconf line comes before this one");
  return file;
}

function addSetting(traits: Traits, rest: string): void {
  if (rest.startsWith("[")) matching(rest, KEY_SETTING, "of the form [SECTION] KEY=VALUE");
  lastFile(traits).set.push(rest);
}

interface Keyword {
  value: "none" | "optional" | "required";
  apply(traits: Traits, rest: string): void;
}

const flag = (name: "oneFile" | "takesFolder" | "worksInConsole" | "privateTmp"): Keyword => ({
  value: "none",
  apply: (traits) => traits[name] = true,
});
const valued = (apply: Keyword["apply"]): Keyword => ({ value: "required", apply });

const KEYWORDS = new Map<string, Keyword>([
  ["program", valued(addProgram)],
  ["display", valued((traits, rest) => traits.protocols ??= protocolsOf(wordsOf(rest)))],
  ["one-file", flag("oneFile")],
  ["folder", flag("takesFolder")],
  ["console", flag("worksInConsole")],
  ["arguments", valued((traits, rest) => traits.args.push(...wordsOf(rest)))],
  ["tmp", flag("privateTmp")],
  ["bus", { value: "optional", apply: addBus }],
  ["copy", valued((traits, rest) => addFile(traits, rest, "copy"))],
  ["fresh", valued((traits, rest) => addFile(traits, rest, "fresh"))],
  ["dconf", valued(addDconf)],
  ["initial", valued((traits, rest) => lastFile(traits).initial.push(rest))],
  ["keep", valued((traits, rest) => lastFile(traits).keep.push(rest))],
  ["omit", valued((traits, rest) => lastFile(traits).omit.push(rest))],
  ["set", valued(addSetting)],
]);

function applyLine(traits: Traits, text: string): void {
  const [, word, rest] = WORD_AND_REST.exec(text.trim())!;
  const keyword = KEYWORDS.get(word);
  if (!keyword) {
    throw new Failure(`unknown word ${quote(word)}${suggestion(word, KEYWORDS.keys())}`);
  }

  if (keyword.value === "none" && rest !== "") throw new Failure(`${word} takes no value`);
  if (keyword.value === "required" && rest === "") throw new Failure(`${word} needs a value`);
  keyword.apply(traits, rest);
}

/** Adds up the lines. Throws a `Failure` with the place of the first that is wrong. */
export function parseTraits(lines: readonly TraitLine[]): Traits {
  const traits: Traits = {
    programs: new Map(),
    oneFile: false,
    takesFolder: false,
    worksInConsole: false,
    args: [],
    privateTmp: false,
    settings: [],
  };

  for (const { text, place } of lines) {
    try {
      applyLine(traits, text);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      throw new Failure(`${place}: bad ${VIEWER_MARK} line: ${error.message}`);
    }
  }
  return traits;
}
