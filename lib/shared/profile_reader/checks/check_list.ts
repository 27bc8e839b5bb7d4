// The checks of lists: of the kernel's names, and of files. Each takes what firejail's parser
// takes.

import { excerpt } from "../../../failure.ts";
import { nearest } from "../../config/nearest.ts";
import { ADDING_SIGN } from "../active_directives.ts";
import { ETC_GROUPS } from "../etc_groups.ts";
import { advice, ineffective, type Problem, type ProblemMaker, refused } from "../finding.ts";
import { type FirejailSetup, isAtLeast } from "../firejail_setup.ts";
import type { Line } from "../lines.ts";
import type { Check } from "./check.ts";
import { checkCharacters } from "./check_characters.ts";
import { knownNames, type NameKind } from "./kernel_names.ts";

const LOOSE_SEPARATORS = / ?, ?| /g;
const SPACE_BESIDE_COMMA = / ,|, /;
const TRAILING_COMMA = /,$/;
const NOT_COMMA = /[^,]/;
const CAPABILITY_PREFIX = /^cap_/i;
const SYSCALL_LIST_CHARACTERS = /^[\w,:@$!-]+$/;

/** What stands between the names of a list. The group makes `split` keep it. */
const PUNCTUATION = /([,:!+=]|^-|(?<=,)-)/;

/** The directives that take names within one folder, and that folder. */
const LISTED_FOLDERS: Readonly<Record<string, string>> = {
  "private-etc": "/etc",
  "private-opt": "/opt",
  "private-srv": "/srv",
};

function itemsOf({ value }: Line): string[] {
  return value.split(",").filter(Boolean);
}

/** The first problem that makes firejail refuse the line, else the first of any kind. */
function gravest(problems: (Problem | undefined)[]): Problem | undefined {
  return problems.find((problem) => problem?.kind === "refused") ?? problems.find(Boolean);
}

function checkSpaces({ name, value }: Line, makeProblem: ProblemMaker): Problem | undefined {
  if (!value.includes(" ")) return undefined;
  const fix = `${name} ${value.replace(LOOSE_SEPARATORS, ",")}`;
  return makeProblem("a list takes commas and no spaces", fix);
}

/** Checks that a word of the line is a name that this firejail knows. By default it must be. */
function checkName(
  word: string,
  { name, value }: Line,
  { version }: FirejailSetup,
  { kind, ifUnknown = refused }: { kind: NameKind; ifUnknown?: ProblemMaker },
): Problem | undefined {
  const known = knownNames(kind, version);
  if (known.has(word)) return undefined;

  const meant = nearest(word.replace(CAPABILITY_PREFIX, ""), known);
  const corrected = value.split(PUNCTUATION).map((part) => part === word ? meant : part).join("");
  const effect = ifUnknown === refused ? "" : ", which firejail skips";
  return ifUnknown(`unknown ${kind} ${excerpt(word)}${effect}`, meant && `${name} ${corrected}`);
}

/** The argument of `caps.drop` and `caps.keep`. */
export const capabilities: Check = (line, setup) => {
  if (line.text === "caps.drop all") return undefined;

  const words = line.value.replace(TRAILING_COMMA, "").split(",");
  return checkSpaces(line, refused) ??
    gravest(words.map((word) => checkName(word, line, setup, { kind: "capability" })));
};

/** A list that adds up over lines, in which `-` takes a name off and `=` starts anew. */
export function addingList(kind: NameKind): Check {
  return (line, setup) => {
    const added = itemsOf(line)
      .filter((item) => item[0] !== "-")
      .map((item) => item.replace(ADDING_SIGN, ""))
      .filter(Boolean);
    return checkSpaces(line, refused) ??
      gravest(added.map((word) => checkName(word, line, setup, { kind })));
  };
}

/** Checks `@GROUP`, or `CALL` or `$NUMBER` with perhaps `!` before and `:ERROR` after. */
function checkSyscall(item: string, line: Line, setup: FirejailSetup): Problem | undefined {
  if (item[0] === "@") return checkName(item, line, setup, { kind: "system call group" });

  const isException = item[0] === "!";
  const [call, error] = (isException ? item.slice(1) : item).split(":");
  if (!call) return refused(`${excerpt(item)} names no system call`);

  // A call that was to be allowed stays blocked, which is safe.
  const ifUnknown = isException || line.name.endsWith(".keep") ? advice : ineffective;
  if (call[0] !== "$") {
    const problem = checkName(call, line, setup, { kind: "system call", ifUnknown });
    if (problem) return problem;
  }

  if (error === undefined || error === "kill") return undefined;
  return checkName(error.toUpperCase(), line, setup, { kind: "error name", ifUnknown });
}

/** The argument of `seccomp` and its like. */
export const syscalls: Check = (line, setup) => {
  const isList = SYSCALL_LIST_CHARACTERS.test(line.value) && NOT_COMMA.test(line.value);
  if (isList) return gravest(itemsOf(line).map((item) => checkSyscall(item, line, setup)));

  return checkSpaces(line, refused) ?? refused(`${excerpt(line.value)} is no list of system calls`);
};

/** The argument of `seccomp-error-action`. */
export const errorAction: Check = (line, setup) => {
  if (line.value === "kill" || line.value === "log") return undefined;
  return checkName(line.value.toUpperCase(), line, setup, { kind: "error name" });
};

/** The argument of `private-bin`, `private-etc` and their like. */
export const fileList: Check = (line, setup) => {
  const { name, value, text } = line;
  const folder: string | undefined = LISTED_FOLDERS[name];
  const hasGroupsAndGlobs = name === "private-etc" && isAtLeast("0.9.74", setup);
  const pathOptions = { globs: !folder || hasGroupsAndGlobs };

  function checkItem(item: string): Problem | undefined {
    const isStrayTilde = item[0] === "~" && name !== "private-home";
    if (item.includes("..") || isStrayTilde) return refused(`${name} refuses ${excerpt(item)}`);

    if (folder && item[0] === "/") {
      return refused(`${name} takes names within ${folder}`, text.replaceAll(`${folder}/`, ""));
    }

    const isGroup = name === "private-etc" && item[0] === "@";
    if (isGroup && !(hasGroupsAndGlobs && Object.hasOwn(ETC_GROUPS, item))) {
      return advice(
        `firejail ${setup.version} knows no group ${excerpt(item)}, and leaves its files out`,
      );
    }
    return checkCharacters(item, line, setup, pathOptions);
  }

  const problem = gravest(itemsOf(line).map(checkItem));
  if (problem?.kind === "refused") return problem;

  // A name in home may well have a space in it.
  if (name === "private-home" && !SPACE_BESIDE_COMMA.test(value)) return problem;
  return checkSpaces(line, advice) ?? problem;
};
