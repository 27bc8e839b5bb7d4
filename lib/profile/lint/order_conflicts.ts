import { REMOVABLE_MEDIA } from "../../firejail/grants.ts";
import { type FirejailSetup, isOn } from "../../shared/profile_reader/firejail_setup.ts";
import { DIRECTIVES } from "../../shared/profile_reader/checks/directives.ts";
import { excerpt } from "../../failure.ts";
import {
  advice,
  type Finding,
  finding,
  ineffective,
  type Problem,
} from "../../shared/profile_reader/finding.ts";
import { isGlob, matchesGlob } from "../../shared/profile_reader/glob.ts";
import { expand, tidy } from "../../shared/profile_reader/macros.ts";
import { type Entry, placeOf, type Profile } from "../../shared/profile_reader/resolve.ts";
import { isIgnoredBy, type Line } from "../../shared/profile_reader/lines.ts";

type Report = (entry: Entry, problem: Problem) => void;
type Expanded = Line & { path?: string; folder?: string };

const MOVE_UP = "move it above that, or above its include";

/** Patterns, and the position of the first line that has each. A look-up does not go through them all. */
class PatternIndex {
  #literal = new Map<string, number>();
  #globs = new Map<string, [pattern: string, at: number][]>();

  /** `folder` is the part of a glob before its first wildcard. */
  add(at: number, path: string, folder: string | undefined): void {
    if (folder === undefined) return void (this.#literal.has(path) || this.#literal.set(path, at));
    const globs = this.#globs.get(folder) ?? [];
    // More than any real profile has in one folder. The rest would take quadratic time.
    if (globs.length < 200) this.#globs.set(folder, globs).get(folder)!.push([path, at]);
  }

  /** The position of the first line that matches `path`, or infinity. */
  first(path: string): number {
    let first = this.#literal.get(path) ?? Infinity;
    for (
      let end = path.lastIndexOf("/");
      end >= 0;
      end = end ? path.lastIndexOf("/", end - 1) : -1
    ) {
      const found = this.#globs.get(path.slice(0, end))?.find(([pattern]) =>
        matchesGlob(pattern, path)
      );
      if (found) first = Math.min(first, found[1]);
    }
    return first;
  }
}

function pathOf(line: Expanded, context: FirejailSetup): string {
  if (line.path === undefined) {
    line.path = tidy(expand(line.value, context));
    if (isGlob(line.path)) line.folder = line.path.replace(/\/?[^/]*[*?[].*/, "");
  }
  return line.path;
}

function pathConflicts(
  { entries, context }: Profile,
  report: Report,
  matters: (file: string) => boolean,
): void {
  const asked = (line: Line) => /^(?:no|white)\w*list/.test(line.name) && matters(line.file);
  const [blacklists, exempt, whitelists, barred] = Array.from(
    { length: 4 },
    () => new PatternIndex(),
  );
  let media: number | undefined;
  let privateHome: Entry | undefined;
  const questions: number[] = [];
  entries.forEach(({ line }, at) =>
    (line.name[0] === "n" || line.name[0] === "w") && asked(line) && questions.push(at)
  );
  if (questions.length === 0) return;
  const indexes = new Map([
    ["blacklist", blacklists],
    ["blacklist-nolog", blacklists],
    ["noblacklist", exempt],
    ["whitelist", whitelists],
    ["whitelist-ro", whitelists],
    ["nowhitelist", barred],
  ]);
  entries.forEach((entry, at) => {
    const line: Expanded = entry.line;
    const index = indexes.get(line.name);
    if (index) index.add(at, pathOf(line, context), index === barred ? undefined : line.folder);
    else if (line.name === "disable-mnt") media = at;
    else if (line.name === "private" || line.name === "private-home") privateHome = entry;
  });
  /** The first line that acts on `path` in spite of the lines that spare it. */
  const acting = (lines: PatternIndex, sparing: PatternIndex, path: string) => {
    const at = lines.first(path);
    return at < Infinity && at < sparing.first(path) ? at : Infinity;
  };
  for (const at of questions) {
    const entry = entries[at];
    const { name, value } = entry.line;
    const path = pathOf(entry.line, context);
    if (name[0] === "n") {
      const earlier = name === "noblacklist"
        ? acting(blacklists, exempt, path)
        : acting(whitelists, barred, path);
      if (earlier > at) continue;
      const message = `this comes too late for the ${name.slice(2)} at ${
        placeOf(entries[earlier])
      }; ${MOVE_UP}`;
      report(entry, (name === "noblacklist" ? advice : ineffective)(message));
    } else if (barred.first(path) < at) continue;
    else if (privateHome && path.startsWith(`${context.home}/`)) {
      report(
        entry,
        advice(
          `${privateHome.line.name} at ${placeOf(privateHome)} turns off every whitelist in home`,
        ),
      );
    } else {
      for (
        let above = path;
        above.length > 1 && above[0] === "/";
        above = above.slice(0, above.lastIndexOf("/"))
      ) {
        const isMedia = REMOVABLE_MEDIA.includes(above);
        const hider = isMedia && media !== undefined && exempt.first(above) === Infinity
          ? media
          : acting(blacklists, exempt, above);
        if (isMedia && isOn("disable-mnt", context)) {
          report(entry, advice(`"disable-mnt yes" in firejail.config undoes this whitelist`));
        } else if (hider === Infinity) continue;
        else {
          const spared = above === path ? value : above.replace(context.home, () => "${HOME}");
          const cure = excerpt(hider === media ? "ignore disable-mnt" : `noblacklist ${spared}`);
          report(
            entry,
            advice(
              `${entries[hider].line.name} at ${
                placeOf(entries[hider])
              } undoes this whitelist; put ${cure} above that`,
            ),
          );
        }
        break;
      }
    }
  }
}

function lateIgnores({ entries, includes, ignores }: Profile, report: Report): void {
  for (const ignore of ignores) {
    const { line: { value }, position } = ignore;
    const covers = ({ line }: Entry) => isIgnoredBy(value, line.text);
    const early = value.startsWith("include")
      ? includes.find((each) =>
        each.position < position && covers(each) && !isWithinInclude(ignore, each)
      )
      : entries.find((each, at) => at < position && covers(each));
    if (value.startsWith("whitelist-ro")) {
      report(ignore, ineffective("firejail cannot ignore whitelist-ro; use nowhitelist"));
    } else if (
      early &&
      (value.includes(" ") || !DIRECTIVES.get(value)?.some((form) => form.takes) ||
        early.line.file !== ignore.line.file)
    ) {
      // A file that sets its own value and then ignores the directive means to keep out the later ones.
      const opens = /^(?:whitelist|noblacklist|read-write|writable-|allow-|keep-)/.test(value);
      report(
        ignore,
        (opens ? ineffective : advice)(
          `this comes too late for ${excerpt(early.line.text)} at ${placeOf(early)}; ${MOVE_UP}`,
        ),
      );
    }
  }
}

function isWithinInclude({ via }: Entry, include: Entry): boolean {
  return via !== undefined && (via.line === include.line || isWithinInclude(via, include));
}

/** The lines that come too late, or that another undoes, in the files that matter. */
export function findOrderConflicts(
  profile: Profile,
  matters: (file: string) => boolean,
): Finding[] {
  const findings: Finding[] = [];
  const report: Report = ({ line }, problem) =>
    matters(line.file) && findings.push(finding(line, problem));
  lateIgnores(profile, report);
  pathConflicts(profile, report, matters);
  return findings;
}
