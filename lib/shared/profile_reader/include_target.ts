// Where firejail finds the file that an `include` names.

import { basename, dirname, resolve } from "@std/path/posix";
import { excerpt } from "../../failure.ts";
import { may } from "../../linux/files.ts";
import { attempt, Errno, errno } from "../../linux/libc.ts";
import { stat } from "../../linux/stat.ts";
import { nearest } from "../config/nearest.ts";
import { checkCharacters } from "./checks/check_characters.ts";
import { type Problem, refused } from "./finding.ts";
import type { FirejailSetup } from "./firejail_setup.ts";
import type { Line } from "./lines.ts";
import { findInFolders, installedNames } from "./locate.ts";
import { expand } from "./macros.ts";
import { RETIRED_INCLUDES } from "./retired_includes.ts";

/** Where an `include` leads. With no path and no problem, it is a missing `.local` file. */
export interface IncludeTarget {
  path?: string;
  problem?: Problem;
  /** Whether it was found only because of the working directory. */
  inCwd?: boolean;
}

const OWN_INCLUDE = /^firedoor-[^/]+\.inc$/;

/** Firejail lets a file be missing if the first `.local` in its name is the ending. */
const MAY_BE_MISSING = /^(?!.*\.local.).*\.local$/;

/** Firedoor's own files find each other side by side, since the installer makes that absolute. */
function findOwnInclude(name: string, { file }: Line): string | undefined {
  if (!OWN_INCLUDE.test(name) || !basename(file).startsWith("firedoor-")) return undefined;
  const path = `${dirname(file)}/${name}`;
  return stat(path) ? path : undefined;
}

/** Says that there is no file `name`, and which one may be meant. */
function describeMissing(name: string, line: Line, setup: FirejailSetup): Problem {
  const neighbour = `${dirname(line.file)}/${name}`;
  if (!name.startsWith("/") && attempt(() => stat(neighbour))) {
    return refused(
      "firejail does not look for an include beside the file that names it",
      `include ${neighbour}`,
    );
  }

  const missing = `cannot include ${excerpt(line.value)}: there is no such file`;
  const successors = RETIRED_INCLUDES.get(basename(name));
  if (successors?.every((each) => findInFolders(each, setup))) {
    return refused(`${missing} any more; include ${successors.join(" and ")} in its place`);
  }

  const installed = name.includes("/") ? [] : installedNames(setup);
  const withEnding = installed.find((file) => file === `${name}.inc` || file === `${name}.profile`);
  const meant = withEnding ?? nearest(name, installed);
  return refused(missing, meant && `include ${meant}`);
}

/** Looks for an included file in the profile folders, then in the working directory. */
export function findIncludeTarget(line: Line, setup: FirejailSetup): IncludeTarget {
  const name = expand(line.value, setup);
  const problem = checkCharacters(name, line, setup);
  if (problem) return { problem };

  const isAbsolute = name[0] === "/";
  const installed = name.includes("/")
    ? undefined
    : findInFolders(name, setup) ?? findOwnInclude(name, line);
  const path = installed ?? (isAbsolute ? name : resolve(setup.cwd, name) as string);

  if (!may("read", path)) {
    if (errno() === Errno.EACCES) {
      return { problem: refused(`cannot include ${excerpt(path)}: permission denied`) };
    }
    if (MAY_BE_MISSING.test(basename(name))) return {};
    return { problem: describeMissing(name, line, setup) };
  }

  if (attempt(() => stat(path))?.kind === "directory") {
    return { problem: refused(`cannot include ${excerpt(name)}: it is a directory`) };
  }
  return { path, inCwd: !installed && !isAbsolute };
}
