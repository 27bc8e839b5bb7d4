// The characters that firejail refuses in a path, and what the writer of one may have meant.

import { quote } from "../../../failure.ts";
import { nearest } from "../../config/nearest.ts";
import { type Problem, refused } from "../finding.ts";
import type { FirejailSetup } from "../firejail_setup.ts";
import type { Line } from "../lines.ts";
import { afterMacro, isAnnounced, macroNames, xdgMacro } from "../macros.ts";
import { NO_QUOTES, withBracedHome, withoutQuotes } from "./shell_habits.ts";

// Nearly all of a profile's thousands of paths pass on these.
const PLAIN_PATH = /^(?:\$\{(?:HOME|PATH|RUNUSER)\})?[\w/.+@ -]*$/;
const PLAIN_GLOB = /^(?:\$\{(?:HOME|PATH|RUNUSER)\})?[\w/.+@ *?-]*$/;

const LEADING_MACRO = /^\$\{(?:HOME|PATH|RUNUSER)\}/;
const ANY_MACRO = /\$\{\w*\}/;
const LIST_SIGN = /[,{]/;

/** Pieces of a character class. */
const FORBIDDEN = {
  always: '\\0-\\x1f\\x7f\\\\&!"<>%^{};,',
  withoutGlobs: "?*[\\]",
  onceAnnounced: "#$'`|",
};

/** How a path is read. */
export interface PathOptions {
  /** Whether it may have wildcards. Default: false. */
  globs?: boolean;
}

function forbiddenCharacters(setup: FirejailSetup, { globs }: PathOptions): RegExp {
  const wildcards = globs ? "" : FORBIDDEN.withoutGlobs;
  const announced = isAnnounced(setup) ? FORBIDDEN.onceAnnounced : "";
  return new RegExp(`[${FORBIDDEN.always}${wildcards}${announced}]`, "g");
}

/** The line with `corrected` in the place of `path`. */
function rewrite({ name, value }: Line, path: string, corrected: string): string {
  // Only a function keeps `replace` from reading the dollar signs in its replacement.
  return `${name} ${value.replace(path, () => corrected)}`;
}

function describeMacro(macro: string, path: string, line: Line, setup: FirejailSetup): Problem {
  const known = macroNames(setup);
  if (known.includes(macro)) {
    return refused(`${macro} can only ${path.startsWith(macro) ? "stand alone" : "start a path"}`);
  }

  const meant = nearest(macro, known);
  const fix = meant && rewrite(line, path, path.replace(macro, () => meant));
  return refused(`${macro} is no macro for this line`, fix);
}

/** Checks the characters of `path`, which is the line's argument or part of it. */
export function checkCharacters(
  path: string,
  line: Line,
  setup: FirejailSetup,
  { globs = false }: PathOptions = {},
): Problem | undefined {
  if ((globs ? PLAIN_GLOB : PLAIN_PATH).test(path)) return undefined;
  const unquoted = withoutQuotes(path);
  if (unquoted !== path && path.includes('"')) {
    return refused(NO_QUOTES, rewrite(line, path, withBracedHome(unquoted)));
  }
  if (path.startsWith("$HOME")) {
    return refused("$HOME needs braces", rewrite(line, path, withBracedHome(unquoted)));
  }

  const rest = xdgMacro(path, setup) ? afterMacro(path) : path.replace(LEADING_MACRO, "");
  const forbidden = forbiddenCharacters(setup, { globs });
  const character = rest.match(forbidden)?.[0];
  if (!character) return undefined;

  // The path is refused. What remains is to name the likeliest slip.
  if (unquoted !== path) return refused(NO_QUOTES, rewrite(line, path, withBracedHome(unquoted)));
  const macro = ANY_MACRO.exec(rest)?.[0];
  if (macro) return describeMacro(macro, path, line, setup);
  if (path.includes("\\ ")) {
    const unescaped = path.replaceAll("\\ ", " ");
    return refused("a space takes no backslash", rewrite(line, path, unescaped));
  }
  if ("?*[]".includes(character)) return refused(`${line.name} takes no wildcard`);

  const message = `firejail refuses ${quote(character)} in a path`;
  if (!globs || LIST_SIGN.test(rest)) return refused(message);
  const withWildcards = path.slice(0, -rest.length) + rest.replace(forbidden, "?");
  return refused(message, rewrite(line, path, withWildcards));
}
