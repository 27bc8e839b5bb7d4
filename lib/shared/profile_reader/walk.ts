// Follows a profile's includes, conditions and `ignore` lines, in firejail's order.

import { excerpt, Failure, quote } from "../../failure.ts";
import { parseRule } from "../rules/rule.ts";
import { ConditionState } from "./conditions.ts";
import { advice, describeProblem, finding, type Problem, refused } from "./finding.ts";
import { isAtLeast } from "./firejail_setup.ts";
import { isIgnoredBy, type Line, LINE_LIMIT, RULE_MARK } from "./lines.ts";
import type { ProfileReader } from "./reader.ts";
import type { Entry, Profile } from "./resolve.ts";

const MAX_IGNORES = 32;

/** Includes can multiply a few small files into more lines than any machine holds. */
const LIMITS = { lines: LINE_LIMIT, files: 10_000, faults: 2000 };

const NEVER_CONDITIONAL = /^(?:quiet|include|whitelist-ro )/;

/** Thrown where includes run too deep by going round, and caught where the cycle first closes. */
class Cycle extends Error {}

function hasRepeats(paths: string[]): boolean {
  return new Set(paths).size < paths.length;
}

/** Gives a function that takes all but the findings back to what the profile holds now. */
function checkpoint({ files, entries, skipped, ignores, includes, rules }: Profile): () => void {
  const lists = [files, entries, skipped, ignores, includes, rules];
  const lengths = lists.map((list) => list.length);
  return () => {
    for (const [index, list] of lists.entries()) list.length = lengths[index];
  };
}

/** One reading of a profile, which fills `profile` line by line. */
export class Walk {
  #conditions: ConditionState;
  #reported = new Set<Line>();
  /** The first words of the `ignore` patterns. They spare most lines a search of the list. */
  #ignoredNames = new Set<string>();
  /** The files that are being read, outermost first. */
  #openFiles: string[] = [];
  #lineCount = 0;
  readonly #deepestInclude: number;

  constructor(private reader: ProfileReader, private profile: Profile) {
    this.#conditions = new ConditionState(reader.context);
    this.#deepestInclude = isAtLeast("0.9.56", reader.context) ? 16 : 6;
  }

  /** Reads a file, and all that it includes. */
  read(path: string, via?: Entry): void {
    const { lines, findings } = this.reader.source(path);
    this.#lineCount += lines.length;
    this.profile.files.push(path);
    if (this.#lineCount > LIMITS.lines) throw this.#tooMany("lines");
    if (this.profile.files.length > LIMITS.files) throw this.#tooMany("files");
    for (const each of findings) this.profile.findings.push(each);

    this.#openFiles.push(path);
    for (const line of lines) {
      if (line.name === RULE_MARK) this.#readRule({ line, via });
      else if (line.name === "include" && line.value) this.#readInclude({ line, via });
      else if (line.text[0] === "?") this.#readConditional({ line, via });
      else this.#readDirective({ line, via });
    }
    this.#openFiles.pop();
  }

  #unreadable(reason: string): Failure {
    return new Failure(`cannot read ${quote(this.profile.path)}: ${reason}`);
  }

  #tooMany(what: "lines" | "files"): Failure {
    return this.#unreadable(`with its includes it comes to more than ${LIMITS[what]} ${what}`);
  }

  /** Records a line's first problem, however often the line is read. */
  #report(line: Line, problem: Problem): void {
    if (!this.#reported.has(line)) this.profile.findings.push(finding(line, problem));
    this.#reported.add(line);

    if (this.#reported.size > LIMITS.faults) {
      throw this.#unreadable(`it has more than ${LIMITS.faults} faulty lines`);
    }
  }

  #isIgnored({ name, text }: Line): boolean {
    return this.#ignoredNames.has(name) &&
      this.profile.ignores.some(({ line }) => isIgnoredBy(line.value, text));
  }

  #readRule(entry: Entry): void {
    const rule = parseRule(entry.line.value);
    if (typeof rule === "string") this.#report(entry.line, { kind: "rule", message: rule });
    else this.profile.rules.push({ ...entry, rule });
  }

  #readInclude(entry: Entry): void {
    const { line } = entry;
    if (this.#isIgnored(line)) return;
    const { path, problem, inCwd = false } = this.reader.target(line);

    // A file may include itself and stop that with an ignore, so only the depth proves a cycle.
    const deepest = this.#deepestInclude;
    if (this.#openFiles.length > deepest) {
      if (hasRepeats(this.#openFiles)) throw new Cycle();
      return this.#report(line, refused(`includes are nested more than ${deepest} deep`));
    }

    if (problem) return this.#report(line, problem);
    if (!path || this.#conditions.skipsInclude(path)) return;
    if (inCwd) {
      const message = "firejail finds this only when it is started in this folder";
      this.#report(line, advice(message, `include ${path}`));
    }

    // An unreadable file is this line's fault, and no reason to give up the whole profile.
    try {
      this.reader.source(path);
    } catch (error) {
      return this.#report(line, refused((error as Failure).message));
    }

    this.profile.includes.push({ ...entry, position: this.profile.entries.length, inCwd });
    this.#descend(path, entry);
  }

  /** Reads an included file. A cycle is reported where it first closes, and its rounds dropped. */
  #descend(path: string, include: Entry): void {
    const depth = this.#openFiles.length;
    const rollBack = checkpoint(this.profile);
    try {
      this.read(path, include);
    } catch (error) {
      const outerFiles = this.#openFiles.slice(0, depth);
      const firstClosesHere = outerFiles.includes(path) && !hasRepeats(outerFiles);
      if (!(error instanceof Cycle && firstClosesHere)) throw error;

      rollBack();
      this.#openFiles = outerFiles;
      const cycle = [...outerFiles.slice(outerFiles.indexOf(path)), path];
      this.#report(include.line, refused(`the includes form a cycle: ${cycle.join(" -> ")}`));
    }
  }

  #readConditional({ line: outermost, via }: Entry): void {
    let line: Line = outermost;
    while (line.text[0] === "?") {
      const split = this.reader.conditional(line);
      if ("kind" in split) return this.#report(line, split);

      const { condition, inner } = split;
      const misplaced = NEVER_CONDITIONAL.test(inner.text)
        ? refused(`${inner.name} cannot follow a condition`)
        : undefined;

      if (!this.#conditions.holds(condition)) {
        const isNested = inner.text[0] === "?";
        const latent = misplaced ?? (isNested ? undefined : this.reader.verdict(inner).problem);
        if (latent?.kind !== "refused") return;
        return this.#report(line, advice(`once ${condition} holds: ${describeProblem(latent)}`));
      }

      if (misplaced) return this.#report(line, misplaced);
      line = inner;
    }
    this.#readDirective({ line, via });
  }

  #readDirective(entry: Entry): void {
    const { line } = entry;
    // Firejail handles whitelist-ro before it looks at the ignore list.
    if (this.#isIgnored(line) && line.name !== "whitelist-ro") return;

    const { problem, applies } = this.reader.verdict(line);
    if (problem) {
      const isSkipped = !applies && problem.kind !== "refused";
      if (isSkipped) this.profile.skipped.push({ ...entry, problem });
      else this.#report(line, problem);
    }
    if (!applies) return;

    if (line.name === "ignore") this.#addIgnore(entry);
    else this.profile.entries.push(entry);
    this.#conditions.note(line);
  }

  #addIgnore(entry: Entry): void {
    const { line } = entry;
    const { ignores, entries } = this.profile;
    if (ignores.length === MAX_IGNORES) {
      const limit = `firejail takes ${MAX_IGNORES} ignore lines`;
      return this.#report(line, refused(`${limit}, and ${excerpt(line.text)} is one more`));
    }

    ignores.push({ ...entry, position: entries.length });
    this.#ignoredNames.add(line.value.split(" ")[0]);
  }
}
