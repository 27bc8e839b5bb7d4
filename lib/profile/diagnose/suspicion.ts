// How likely each wall is to be the guilty one. This orders the search, and rules nothing out: a
// wrong guess costs starts, and never the answer.

import { basename, resolve } from "@std/path/posix";
import { followLinks, isWithin } from "../../linux/files.ts";
import type { FirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import { expandGlob } from "../../shared/profile_reader/glob.ts";
import { expandAll, tidy } from "../../shared/profile_reader/macros.ts";
import { HostFiles } from "../../shared/sandbox_files/host_files.ts";
import type { Suspect } from "./search.ts";
import type { Wall } from "./walls.ts";

/** What is known of the failure before the search. */
export interface Clues {
  command: readonly string[];
  /** What the program wrote when it failed. */
  output: string;
}

const WEIGHTS = {
  /** Nine in ten lines of a stock profile are about paths that the host does not have. */
  idlePath: 0.001,
  path: 1,
  setting: 4,
  inArguments: 30,
  inOutput: 200,
};

const PATH_DIRECTIVES = ["blacklist", "blacklist-nolog", "read-only", "noexec", "tmpfs"];

/** The folders that a setting replaces. */
const REPLACED: Readonly<Record<string, readonly string[] | undefined>> = {
  private: ["~"],
  "private-home": ["~"],
  "private-cache": ["~/.cache"],
  "private-dev": ["/dev"],
  "private-etc": ["/etc"],
  "private-opt": ["/opt"],
  "private-srv": ["/srv"],
  "private-tmp": ["/tmp"],
  "disable-mnt": ["/mnt", "/media", "/run/mount", "/run/media"],
};

/** Words in an error, and the directives that lead to them. */
const SYMPTOMS: readonly (readonly [words: RegExp, directives: RegExp])[] = [
  [/not found|no suitable .* executable|cannot start application/i, /^private-bin$/],
  [/not permitted|bad system call/i, /^(?:seccomp|caps|noroot|memory-deny|restrict-names)/],
  [/not supported/i, /^protocol$/],
  [/unreachable|resolve|connection refused/i, /^net$/],
  [/\bd?-?bus\b/i, /^(?:dbus-|nodbus$)/],
];

const WORD = /[^\s"'`‘’“”:;,()<>=]+/g;
const MOST_WORDS = 500;

/** The real paths that the words of a text may stand for. A plain word counts if it is a file here. */
export function pathsIn(text: string, setup: FirejailSetup, files: HostFiles): string[] {
  const words = [...new Set(text.match(WORD))].slice(-MOST_WORDS);
  return words
    .map((word) => ({ word, path: resolve(setup.cwd, word) as string }))
    .filter(({ word, path }) => word.includes("/") || files.kindOf(path))
    .map(({ path }) => followLinks(path));
}

/** The real paths of this host that a wall acts on. */
function placesOf({ entries, empties }: Wall, setup: FirejailSetup, files: HostFiles): string[] {
  if (empties !== undefined) return [empties];

  const { name, value } = entries[0].line;
  const patterns = PATH_DIRECTIVES.includes(name) ? [value] : REPLACED[name] ?? [];
  return patterns
    .flatMap((pattern) => expandAll(pattern, setup))
    .flatMap((pattern) => expandGlob(tidy(pattern), (folder) => files.namesIn(folder)))
    .filter((path) => files.kindOf(path))
    .map((path) => followLinks(path));
}

/** Gives each wall its weight. */
export function weigh(
  walls: readonly Wall[],
  { command, output }: Clues,
  setup: FirejailSetup,
): (Wall & Suspect)[] {
  const files = new HostFiles();
  const inOutput = pathsIn(output, setup, files);
  const inArguments = pathsIn(command.join(" "), setup, files);
  const outputWords = new Set(output.match(WORD));
  const symptoms = SYMPTOMS.filter(([words]) => words.test(output));

  function weightOf(wall: Wall): number {
    const { name, value } = wall.entries[0].line;
    const places = placesOf(wall, setup, files);
    const covers = (path: string) => places.some((place) => isWithin(path, place));
    const isNamedProgram = value.startsWith("${PATH}") && outputWords.has(basename(value));

    if (symptoms.some(([, directives]) => directives.test(name))) return WEIGHTS.inOutput;
    if (inOutput.some(covers) || isNamedProgram) return WEIGHTS.inOutput;
    if (inArguments.some(covers)) return WEIGHTS.inArguments;
    if (!PATH_DIRECTIVES.includes(name)) return WEIGHTS.setting;
    return places.length > 0 ? WEIGHTS.path : WEIGHTS.idlePath;
  }

  return walls.map((wall) => ({ ...wall, weight: weightOf(wall) }));
}
