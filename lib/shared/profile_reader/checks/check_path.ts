// The checks of arguments that are paths.

import { excerpt } from "../../../failure.ts";
import { isWithin, may } from "../../../linux/files.ts";
import { attempt } from "../../../linux/libc.ts";
import { type Kind, lstat, stat } from "../../../linux/stat.ts";
import { advice, ineffective, type Problem, refused } from "../finding.ts";
import { type FirejailSetup, isAtLeast } from "../firejail_setup.ts";
import type { Line } from "../lines.ts";
import { expand, tidy, xdgMacro } from "../macros.ts";
import type { Check } from "./check.ts";
import { checkCharacters } from "./check_characters.ts";
import { findSilentSlip } from "./shell_habits.ts";

const PLAIN_PATTERN = /^(?:\$\{(?:HOME|PATH|RUNUSER)\})?(?:\/\.?[\w+@*?-]+(?:\.[\w+@*?-]+)*)+$/;
const ABSOLUTE_START = /^(?:\/|~\/|~$|\$\{)/;
const DOT_IN_FIRST_NAME = /^\w*\./;
const LEADING_DOT_SLASH = /^\.\//;
const SECOND_PATH = / [/~]/;
const TOP_FOLDER = /^\/(?:usr\/)?[^/]*$/;
const IN_PROC_OR_SYS = /^\/(?:proc|sys)\//;
const RELATIVE_OR_CLIMBING = /^[^/]|\.\./;
const TWO_PATHS = /^([^,]*),(.+)$/;

/** The directives that give access, so that no protection is lost if they miss their path. */
const GRANTING = /^(?:noblacklist|read-write|whitelist|mk)/;

function fromCwd(path: string, { cwd }: FirejailSetup): string {
  return path[0] === "/" ? path : `${cwd}/${path}`;
}

/** What firejail would find at a path that may be relative. Links are followed by default. */
export function kindAt(
  path: string,
  setup: FirejailSetup,
  { followLinks = true }: { followLinks?: boolean } = {},
): Kind | undefined {
  const inspect = followLinks ? stat : lstat;
  return attempt(() => inspect(fromCwd(path, setup)))?.kind;
}

function isReadable(path: string, setup: FirejailSetup): boolean {
  return may("read", fromCwd(path, setup));
}

/** Whether a line's argument is a path that is quickly seen to be fine. */
export function isPlainPattern({ value, cut }: Line): boolean {
  return !cut && PLAIN_PATTERN.test(value);
}

/** The absolute path that a relative one seems to stand for. */
function guessAbsolute(path: string): string | undefined {
  if (DOT_IN_FIRST_NAME.test(path)) return "${HOME}/" + path.replace(LEADING_DOT_SLASH, "");
  return undefined;
}

/** Why a path that firejail takes is not the one that was meant. */
function checkMissedPath(line: Line, setup: FirejailSetup): Problem | undefined {
  const { name, value, text, cut } = line;
  const missed = GRANTING.test(name) ? advice : ineffective;

  if (cut) {
    const fix = text + cut.replaceAll("#", "?");
    return missed(`"#" starts a comment, so the path ends before it`, fix);
  }

  const slip = findSilentSlip(value, setup);
  if (slip && !kindAt(expand(value, setup), setup)) {
    return missed(slip.message, slip.meant && `${name} ${slip.meant}`);
  }

  if (!ABSOLUTE_START.test(value)) {
    const meant = guessAbsolute(value);
    return missed(
      `${excerpt(value)} is no absolute path, and firejail expands no variable`,
      meant && `${name} ${meant}`,
    );
  }

  if (SECOND_PATH.test(value) && !kindAt(expand(value, setup), setup)) {
    return missed("this is read as one path with a space; give each path a line of its own");
  }
  return undefined;
}

/** The argument of `blacklist`, `read-only` and their like. */
export const pattern: Check = (line, setup) => {
  if (isPlainPattern(line)) return undefined;

  const { value, text } = line;
  const problem = checkCharacters(value, line, setup, { globs: true });
  if (problem) return problem;

  if (value.includes("..")) {
    const fix = value.includes("/..") ? undefined : text.replaceAll("..", ".?");
    return refused(`firejail refuses ".." in a path`, fix);
  }
  return checkMissedPath(line, setup);
};

/** The argument of `whitelist`. */
export const whitelisted: Check = (line, setup) => {
  const problem = pattern(line, setup);
  if (problem?.kind === "refused" || xdgMacro(line.value, setup)) return problem;

  const path = tidy(expand(line.value, setup));
  if (path[0] !== "/") return refused(`${line.name} needs an absolute path`, problem?.fix);
  if (line.name === "nowhitelist") return problem;

  const isInOwnFolder = path.startsWith(`${setup.home}/`) ||
    path.startsWith(`/run/user/${setup.uid}/`);
  if (!isInOwnFolder && TOP_FOLDER.test(path)) {
    return refused(`${excerpt(path)} is a top folder; whitelist what lies in it`);
  }
  if (IN_PROC_OR_SYS.test(path) && !path.startsWith("/sys/module/")) {
    return refused("nothing there can be whitelisted");
  }
  return problem;
};

/** A path without wildcards. */
export const plain: Check = (line, setup) => checkCharacters(line.value, line, setup);

/** The argument of `mkdir` and `mkfile`. */
export const created: Check = (line, setup) => {
  const path = expand(line.value, setup);
  const problem = plain(line, setup);
  if (problem) return problem;

  const roots = [setup.home, "/tmp"];
  if (isAtLeast("0.9.64", setup)) roots.push(`/run/user/${setup.uid}/`);
  if (roots.some((root) => path.startsWith(root))) return undefined;
  return refused(`${line.name} works only in \${HOME}, /tmp and \${RUNUSER}`);
};

/** The argument of `tmpfs`. */
export const emptied: Check = (line, setup) => {
  const path = tidy(expand(line.value, setup));
  const problem = pattern(line, setup);
  if (problem) return problem;

  const isBelowHome = path !== setup.home && isWithin(path, setup.home);
  const isUnexpanded = path[0] !== "/";
  if (setup.uid === 0 || isUnexpanded || isBelowHome) return undefined;
  return ineffective(
    "only root gets a tmpfs outside the folders in home",
    `blacklist ${line.value}`,
  );
};

/** A file that must be readable. */
export const readable: Check = (line, setup) => {
  const problem = plain(line, setup);
  if (problem) return problem;

  if (isReadable(expand(line.value, setup), setup)) return undefined;
  return refused(`cannot read ${excerpt(line.value)}`);
};

/** The argument of `private-cwd`. */
export const workingDirectory: Check = (line, setup) => {
  const problem = plain(line, setup);
  if (problem) return problem;

  if (!RELATIVE_OR_CLIMBING.test(expand(line.value, setup))) return undefined;
  return refused(`the folder must be absolute, without ".."`);
};

/** The argument of `netfilter`: a file, then the values for its template. */
export const filterFile: Check = (line, setup) => {
  const [path] = line.value.split(",");
  const isFile = kindAt(path, setup, { followLinks: false }) === "file";
  const isUsable = isFile && !path.includes("..") && isReadable(path, setup);

  const problem = checkCharacters(path, line, setup);
  if (problem || isUsable) return problem;
  return refused(`${excerpt(path)} is no readable file; a symlink or a macro will not do`);
};

/** The argument of `bind`. */
export const twoPaths: Check = (line, setup) => {
  const paths = TWO_PATHS.exec(line.value)?.slice(1);
  if (!paths) return refused("bind takes two paths with a comma between");

  const problem = paths.map((path) => checkCharacters(path, line, setup)).find(Boolean);
  if (problem) return problem;

  const isDirect = (path: string) =>
    !path.includes("..") && kindAt(path, setup, { followLinks: false }) !== "link";
  return paths.every(isDirect) ? undefined : refused(`bind takes no symlink and no ".."`);
};
