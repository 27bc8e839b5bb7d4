// The corrections of one line that leave no doubt of what its writer meant. A guess at the nearest
// word, which lint offers freely, is among them only where it can open nothing.

import { levenshteinDistance } from "@std/text/levenshtein-distance";
import { nearest } from "../../../shared/config/nearest.ts";
import { checkLine } from "../../../shared/profile_reader/checks/check_line.ts";
import { kindAt } from "../../../shared/profile_reader/checks/check_path.ts";
import { DIRECTIVES } from "../../../shared/profile_reader/checks/directives.ts";
import {
  findSilentSlip,
  withBracedHome,
  withoutQuotes,
} from "../../../shared/profile_reader/checks/shell_habits.ts";
import type { FirejailSetup } from "../../../shared/profile_reader/firejail_setup.ts";
import { type Line, makeLine } from "../../../shared/profile_reader/lines.ts";
import { expand } from "../../../shared/profile_reader/macros.ts";
import { pathOf } from "../line_path.ts";
import { RESTRICTING_DIRECTIVES, RESTRICTING_LINES } from "../restricting.ts";

/** Gives a line's text in firejail's spelling; the same text if it has nothing to correct. */
type Respelling = (line: Line, setup: FirejailSetup) => string;

const PATH_DIRECTIVE =
  /^(?:(?:no)?(?:black|white)list.*|read-only|read-write|noexec|tmpfs|mkdir|mkfile|private)$/;
const LIST_DIRECTIVE = /^(?:caps\.|seccomp|protocol$|restrict-namespaces$)/;
const CORRECTED_EXACTLY = /^(?:private-(?:etc|opt|srv)|rlimit-(?:as|fsize))$/;
const PLAIN_VALUE = /^[\w/.,@+ -]*$/;
const OPTION_OR_ASSIGNMENT = /^(?:--)?([\w.-]+)(?: ?= ?|: | |$)(.*)$/;
const AFFIRMATION = /^(?:yes|true|on)$/;
const SPACES_AT_COMMA = / ?, ?/g;
const CAPABILITY_PREFIX = /\bcap_/g;
const REFUSED_IN_NAME = /[&!%^;,<>]/g;

/** A line written as on the command line, or as `net = none`. */
const asDirective: Respelling = ({ text }) => {
  const [, name, value] = OPTION_OR_ASSIGNMENT.exec(text) ?? [];
  return DIRECTIVES.has(name) ? `${name} ${value}`.trimEnd() : text;
};

/** Whether one letter is wrong, missing or added, or two neighbours are swapped. */
function isOneSlipFrom(word: string, meant: string): boolean {
  const sorted = (text: string) => [...text].sort().join("");
  const distance = levenshteinDistance(word, meant);
  return distance <= 1 || (distance === 2 && sorted(word) === sorted(meant));
}

/** `blaklist /a`, where just one directive is that near, and it only restricts. */
const withoutTypo: Respelling = ({ name, value, text }) => {
  if (DIRECTIVES.has(name) || !nearest(name, DIRECTIVES.keys())) return text;

  const near = [...DIRECTIVES.keys()].filter((known) => isOneSlipFrom(name.toLowerCase(), known));
  const meant = `${near[0]} ${value}`.trimEnd();
  const restricts = RESTRICTING_DIRECTIVES.includes(near[0]) || RESTRICTING_LINES.includes(meant);
  return near.length === 1 && restricts ? meant : text;
};

/** `nosound yes`. */
const withoutAffirmation: Respelling = ({ name, value, text }) =>
  AFFIRMATION.test(value) && RESTRICTING_DIRECTIVES.includes(name) ? name : text;

/** Quotes, `\ `, `$HOME` and other habits of the shell. */
const asPlainPath: Respelling = ({ name, value, text }, setup) => {
  if (!PATH_DIRECTIVE.test(name) || !value) return text;
  const path = withBracedHome(withoutQuotes(value)).replaceAll("\\ ", " ");
  return `${name} ${findSilentSlip(path, setup)?.meant ?? path}`;
};

/** `blacklist ~/Tom & Jerry`. That the file exists shows that the sign is part of its name. */
const withWildcards: Respelling = ({ name, value, text }, setup) => {
  const isRestricting = RESTRICTING_DIRECTIVES.includes(name) && name !== "nowhitelist";
  if (!isRestricting || !value || !kindAt(expand(value, setup), setup)) return text;
  return text.replace(REFUSED_IN_NAME, "?");
};

/** `protocol unix, inet` and `caps.drop CAP_CHOWN`. */
const asPlainList: Respelling = ({ name, value, text }) => {
  if (!LIST_DIRECTIVE.test(name) || !value) return text;
  const list = value.replace(SPACES_AT_COMMA, ",");
  const isOfCapabilities = name.startsWith("caps.");
  return `${name} ${isOfCapabilities ? list.toLowerCase().replace(CAPABILITY_PREFIX, "") : list}`;
};

/** `private-etc /etc/fonts` and `rlimit-as 2GB`, for which lint's own correction is no guess. */
const asLintSays: Respelling = (line, setup) => {
  // For a refused character, lint offers a wildcard, which would let in more.
  if (!CORRECTED_EXACTLY.test(line.name) || !PLAIN_VALUE.test(line.value)) return line.text;
  const { problem } = checkLine(line, setup);
  return problem?.kind === "refused" && problem.fix ? problem.fix : line.text;
};

const RESPELLINGS: readonly Respelling[] = [
  asDirective,
  withoutTypo,
  withoutAffirmation,
  asPlainPath,
  withWildcards,
  asPlainList,
  asLintSays,
];

/** The line as it was meant, if that is certain and then nothing is wrong with it. */
export function respell(faulty: Line, setup: FirejailSetup): Line | undefined {
  let line: Line = faulty;
  for (const step of RESPELLINGS) {
    line = makeLine(line.file, line.number, step(line, setup), line.cut);
  }

  // A check of one line cannot judge those that act on others, or on where the program starts.
  const steers = line.name === "include" || line.name === "ignore";
  const hidesHome = line.name.startsWith("blacklist") && pathOf(line, setup) === setup.home;
  const isSound = !steers && !hidesHome && checkLine(line, setup).problem === undefined;
  return isSound && line.text !== faulty.text ? line : undefined;
}
