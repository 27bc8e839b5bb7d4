// The files of the profile language. Each is read, and each of its lines judged, at most once.

import { basename, dirname, resolve } from "@std/path/posix";
import { nearest } from "../config/nearest.ts";
import { excerpt, Failure } from "../../failure.ts";
import { may, readBytes } from "../../linux/files.ts";
import { attempt, Errno, errno } from "../../linux/libc.ts";
import { stat } from "../../linux/stat.ts";
import { checkCharacters } from "./checks/check_path.ts";
import type { FirejailSetup } from "./firejail_setup.ts";
import { type Problem, refused } from "./finding.ts";
import { checkLine, splitConditional, type Verdict } from "./checks/check_line.ts";
import { findInFolders, installedNames } from "./locate.ts";
import { expand } from "./macros.ts";
import { FILE_LIMIT, type Line, parseSource, type Source } from "./lines.ts";

/** Where an `include` leads. With neither, it is a `.local` file that is not there. */
export interface Target {
  path?: string;
  problem?: Problem;
  /** Whether it was found only because of the working directory. */
  inCwd?: boolean;
}

type Known = Line & {
  verdict?: Verdict;
  target?: Target;
  conditional?: ReturnType<typeof splitConditional>;
};

/** Reads profiles for one context. It does not notice a file that changes after it has been read. */
export class ProfileReader {
  #sources = new Map<string, Source | Failure>();
  #targets = new Map<string, Target>();

  constructor(readonly context: FirejailSetup) {}

  /** The lines of a file. Throws a `Failure` if it is too large, not text or not readable. */
  source(path: string): Source {
    let source = this.#sources.get(path);
    if (!source) {
      try {
        source = parseSource(
          path === "/dev/null" ? new Uint8Array() : readBytes(path, FILE_LIMIT) ?? new Uint8Array(),
          path,
        );
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        source = error;
      }
      this.#sources.set(path, source);
    }
    if (source instanceof Failure) throw source;
    return source;
  }

  verdict(line: Known): Verdict {
    return line.verdict ??= checkLine(line, this.context);
  }

  conditional(line: Known): ReturnType<typeof splitConditional> {
    return line.conditional ??= splitConditional(line, this.context);
  }

  target(line: Known): Target {
    if (line.target) return line.target;
    line.target = this.#targets.get(line.value) ?? this.#findTarget(line);
    if (!line.target.problem && !line.value.startsWith("firedoor-")) {
      this.#targets.set(line.value, line.target);
    }
    return line.target;
  }

  #findTarget(line: Line): Target {
    const { context } = this;
    const name = expand(line.value, context);
    const problem = checkCharacters(name, line, context, false);
    if (problem) return { problem };
    // The installer makes these includes absolute.
    const beside = /^firedoor-[^/]+\.inc$/.test(name) &&
      basename(line.file).startsWith("firedoor-") &&
      `${dirname(line.file)}/${name}`;
    const found = name.includes("/")
      ? undefined
      : findInFolders(name, context) ?? (beside && stat(beside) ? beside : undefined);
    const path = found ?? (name[0] === "/" ? name : resolve(context.cwd, name) as string);
    if (may("read", path)) {
      const isFolder = attempt(() => stat(path))?.kind === "directory";
      return isFolder
        ? { problem: refused(`cannot include ${excerpt(name)}: it is a directory`) }
        : { path, inCwd: !found && name[0] !== "/" };
    }
    if (errno() === Errno.EACCES) {
      return { problem: refused(`cannot include ${excerpt(path)}: permission denied`) };
    }
    if (/^(?!.*\.local.).*\.local$/.test(basename(name))) return {};
    const neighbour = `${dirname(line.file)}/${name}`;
    if (!name.startsWith("/") && attempt(() => stat(neighbour))) {
      return {
        problem: refused(
          "firejail does not look for an include beside the file that names it",
          `include ${neighbour}`,
        ),
      };
    }
    const names = name.includes("/") ? [] : installedNames(context);
    const meant = names.find((each) => each === `${name}.inc` || each === `${name}.profile`) ??
      nearest(name, names);
    return {
      problem: refused(
        `cannot include ${excerpt(line.value)}: there is no such file`,
        meant && `include ${meant}`,
      ),
    };
  }
}
