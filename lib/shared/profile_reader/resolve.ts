// Follows a profile's includes, conditions and `ignore` lines, in firejail's order.

import { excerpt, Failure, quote } from "../../failure.ts";
import { compareVersions } from "../../firejail/obstacles.ts";
import { type FirejailSetup, isOn } from "./firejail_setup.ts";
import {
  advice,
  describeProblem,
  type Finding,
  finding,
  type Problem,
  refused,
} from "./finding.ts";
import type { ProfileReader } from "./reader.ts";
import { parseRule, type Rule } from "../rules/rule.ts";
import { type Line, LINE_LIMIT, RULE_MARK } from "./lines.ts";

/** A line, and the `include` through which it was read. */
export interface Entry {
  line: Line;
  via?: Entry;
}

/** A profile with all that it includes. */
export interface Profile {
  path: string;
  context: FirejailSetup;
  /** The files that firejail reads, in order, as often as it does. */
  files: string[];
  /** The lines that take effect, in order, without their conditions. */
  entries: Entry[];
  /** The lines that firejail reads and skips on this host. */
  skipped: (Entry & { problem: Problem })[];
  /** The `ignore` lines, each with the number of entries before it. */
  ignores: (Entry & { position: number })[];
  /** The `include` lines that were followed, likewise. */
  includes: (Entry & { position: number; inCwd: boolean })[];
  rules: (Entry & { rule: Rule })[];
  /** What is wrong with single lines and files. */
  findings: Finding[];
}

const MAX_IGNORES = 32;
/** Includes can multiply a few small files into more lines than any machine holds. */
const LIMITS = { lines: LINE_LIMIT, files: 10_000, faults: 2000 };

const MAKES_TRUE: Readonly<Record<string, RegExp>> = {
  HAS_NET: /^net /,
  HAS_NODBUS: /^(?:nodbus|dbus-(?:user|system) )/,
  HAS_NOSOUND: /^nosound/,
  HAS_PRIVATE: /^private(?:$| |-home)/,
  HAS_X11: /^x11/,
};
const NOTED = new Set([
  "net",
  "nodbus",
  "dbus-user",
  "dbus-system",
  "nosound",
  "private",
  "private-home",
  "x11",
  "allow-debuggers",
]);

/** Whether `ignore PATTERN` covers a line. */
export function isIgnoredBy(pattern: string, text: string): boolean {
  return text.startsWith(pattern) &&
    (text.length === pattern.length || text[pattern.length] === " ");
}

class Walk {
  readonly profile: Profile;
  #noted = new Set<string>();
  #reported = new Set<Line>();
  #ignoredNames = new Set<string>();
  #open: string[] = [];
  #lineCount = 0;

  constructor(private reader: ProfileReader, path: string) {
    const { context } = reader;
    this.profile = {
      path,
      context,
      files: [],
      entries: [],
      skipped: [],
      ignores: [],
      includes: [],
      rules: [],
      findings: [],
    };
  }

  #report(line: Line, problem: Problem): void {
    if (!this.#reported.has(line)) this.profile.findings.push(finding(line, problem));
    if (this.#reported.add(line).size > LIMITS.faults) {
      throw new Failure(
        `cannot read ${quote(this.profile.path)}: it has more than ${LIMITS.faults} faulty lines`,
      );
    }
  }

  #isIgnored({ name, text }: Line): boolean {
    return this.#ignoredNames.has(name) &&
      this.profile.ignores.some(({ line }) => isIgnoredBy(line.value, text));
  }

  #holds(condition: string): boolean {
    if (condition === "HAS_APPIMAGE") return false;
    const cause = MAKES_TRUE[condition];
    if (!cause) return isOn(condition.toLowerCase().replaceAll("_", "-"), this.profile.context);
    return [...this.#noted].some((text) => cause.test(text));
  }

  read(path: string, via?: Entry): void {
    const { profile } = this;
    const { lines, findings } = this.reader.source(path);
    this.#lineCount += lines.length;
    if (this.#lineCount > LIMITS.lines || profile.files.push(path) > LIMITS.files) {
      const what = this.#lineCount > LIMITS.lines ? "lines" : "files";
      throw new Failure(
        `cannot read ${quote(profile.path)}: with its includes it comes to more than ${
          LIMITS[what]
        } ${what}`,
      );
    }
    for (const each of findings) profile.findings.push(each);
    this.#open.push(path);
    for (const line of lines) {
      if (line.name === RULE_MARK) this.#rule({ line, via });
      else if (line.name === "include" && line.value) this.#include({ line, via });
      else this.#apply(line, via);
    }
    this.#open.pop();
  }

  #rule(entry: Entry): void {
    const rule = parseRule(entry.line.value);
    if (typeof rule === "string") this.#report(entry.line, { kind: "rule", message: rule });
    else this.profile.rules.push({ ...entry, rule });
  }

  #include(entry: Entry): void {
    const { line } = entry;
    if (this.#isIgnored(line)) return;
    const { path, problem, inCwd = false } = this.reader.target(line);
    const depth = compareVersions(this.profile.context.version, "0.9.56") < 0 ? 6 : 16;
    // A file may include itself and stop that with an ignore, so only the depth proves a cycle.
    if (this.#open.length > depth) {
      if (new Set(this.#open).size < this.#open.length) throw new Cycle();
      return this.#report(line, refused(`includes are nested more than ${depth} deep`));
    }
    if (problem) return this.#report(line, problem);
    if (!path || (path.endsWith("/disable-devel.inc") && this.#noted.has("allow-debuggers"))) {
      return;
    }
    if (inCwd) {
      this.#report(
        line,
        advice("firejail finds this only when it is started in this folder", `include ${path}`),
      );
    }
    try {
      this.reader.source(path);
    } catch (error) {
      return this.#report(line, refused((error as Failure).message));
    }
    const { entries, includes } = this.profile;
    const [level, first] = [this.#open.length, this.#open.indexOf(path)];
    includes.push({ ...entry, position: entries.length, inCwd });
    const lengths = Object.values(this.profile).filter(Array.isArray).map((list) =>
      [list, list.length] as const
    );
    try {
      this.read(path, entry);
    } catch (error) {
      // The cycle is reported where it first closes, and its further rounds are dropped.
      if (
        !(error instanceof Cycle) || first < 0 || new Set(this.#open.slice(0, level)).size < level
      ) throw error;
      for (const [list, length] of lengths) {
        if (list !== this.profile.findings) list.length = length;
      }
      this.#open.length = level;
      this.#report(
        line,
        refused(`the includes form a cycle: ${[...this.#open.slice(first), path].join(" -> ")}`),
      );
    }
  }

  #apply(line: Line, via: Entry | undefined): void {
    const { reader, profile } = this;
    while (line.text[0] === "?") {
      const split = reader.conditional(line);
      if ("kind" in split) return this.#report(line, split);
      const { condition, inner } = split;
      const problem = /^(?:quiet|include|whitelist-ro )/.test(inner.text) &&
        refused(`${inner.name} cannot follow a condition`);
      if (!this.#holds(condition)) {
        const latent = problem ||
          (inner.text[0] === "?" ? undefined : reader.verdict(inner).problem);
        if (latent?.kind === "refused") {
          this.#report(line, advice(`once ${condition} holds: ${describeProblem(latent)}`));
        }
        return;
      }
      if (problem) return this.#report(line, problem);
      line = inner;
    }
    // Firejail handles whitelist-ro before it looks at the ignore list.
    if (this.#isIgnored(line) && line.name !== "whitelist-ro") return;
    const { problem, applies } = reader.verdict(line);
    if (problem && !applies && problem.kind !== "refused") {
      return void profile.skipped.push({ line, via, problem });
    }
    if (problem) this.#report(line, problem);
    if (!applies) return;
    if (line.name !== "ignore") profile.entries.push({ line, via });
    else if (profile.ignores.length === MAX_IGNORES) {
      this.#report(
        line,
        refused(
          `firejail takes ${MAX_IGNORES} ignore lines, and ${excerpt(line.text)} is one more`,
        ),
      );
    } else {
      profile.ignores.push({ line, via, position: profile.entries.length });
      this.#ignoredNames.add(line.value.split(" ")[0]);
    }
    if (NOTED.has(line.name) && this.#noted.size < 100) this.#noted.add(line.text);
  }
}

class Cycle extends Error {}

/** Reads the profile at `path`. What is wrong with its lines is in `findings`; only a hopeless file throws. */
export function resolveProfile(path: string, reader: ProfileReader): Profile {
  const walk = new Walk(reader, path);
  walk.read(path);
  return walk.profile;
}

/** `file:line`. */
export function placeOf({ line }: Entry): string {
  return `${line.file}:${line.number}`;
}
