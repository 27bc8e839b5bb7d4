// The files of the profile language. Each is read, and each of its lines checked, at most once.

import { Failure } from "../../failure.ts";
import { followLinks, readBytes } from "../../linux/files.ts";
import { checkLine, type Verdict } from "./checks/check_line.ts";
import { type Conditional, splitConditional } from "./conditions.ts";
import type { Problem } from "./finding.ts";
import type { FirejailSetup } from "./firejail_setup.ts";
import { findIncludeTarget, type IncludeTarget } from "./include_target.ts";
import { FILE_LIMIT, type Line, parseSource, type Source } from "./lines.ts";

/** A line that carries what has been worked out about it. That is quicker than a map of lines. */
interface CachingLine extends Line {
  verdict?: Verdict;
  target?: IncludeTarget;
  conditional?: Conditional | Problem;
}

/** Contents that are read in the place of files, by their real paths. */
export type Drafts = ReadonlyMap<string, Uint8Array>;

/** A file's lines, or why it cannot be read. */
function readSource(path: string, drafts: Drafts): Source | Failure {
  try {
    const draft = drafts.size > 0 ? drafts.get(followLinks(path)) : undefined;
    if (draft) return parseSource(draft, path);

    const bytes = path === "/dev/null" ? undefined : readBytes(path, FILE_LIMIT);
    return parseSource(bytes ?? new Uint8Array(), path);
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
}

/** Reads profiles for one setup. It does not notice a file that changes after it has been read. */
export class ProfileReader {
  #sources = new Map<string, Source | Failure>();
  #targets = new Map<string, IncludeTarget>();

  constructor(readonly context: FirejailSetup, readonly drafts: Drafts = new Map()) {}

  /** The lines of a file. Throws a `Failure` if it is too large, not text or not readable. */
  source(path: string): Source {
    let source: Source | Failure | undefined = this.#sources.get(path);
    if (!source) {
      source = readSource(path, this.drafts);
      this.#sources.set(path, source);
    }

    if (source instanceof Failure) throw source;
    return source;
  }

  /** What firejail makes of a line that is no conditional. */
  verdict(line: CachingLine): Verdict {
    line.verdict ??= checkLine(line, this.context);
    return line.verdict;
  }

  /** The parts of a line that starts with `?`, or what is wrong with it. */
  conditional(line: CachingLine): Conditional | Problem {
    line.conditional ??= splitConditional(line, this.context);
    return line.conditional;
  }

  /** Where an `include` line leads. */
  target(line: CachingLine): IncludeTarget {
    if (line.target) return line.target;
    line.target = this.#targets.get(line.value) ?? findIncludeTarget(line, this.context);

    // A problem, and the place of firedoor's own includes, depend on the file that has the line.
    const holdsForAnyFile = !line.target.problem && !line.value.startsWith("firedoor-");
    if (holdsForAnyFile) this.#targets.set(line.value, line.target);
    return line.target;
  }
}
