// An `ignore` acts only on the lines that firejail reads after it.

import { excerpt } from "../../failure.ts";
import { DIRECTIVES } from "../../shared/profile_reader/checks/directives.ts";
import {
  advice,
  type Finding,
  finding,
  ineffective,
  type Problem,
} from "../../shared/profile_reader/finding.ts";
import { isIgnoredBy } from "../../shared/profile_reader/lines.ts";
import type { ProfileReader } from "../../shared/profile_reader/reader.ts";
import { type Entry, type Profile } from "../../shared/profile_reader/resolve.ts";
import { findMiss } from "./missed_ignores.ts";
import { isStock, tooLateFor } from "./too_late.ts";

type Ignore = Profile["ignores"][number];

/** If one of these is not ignored after all, the sandbox is more open than was meant. */
const OPENING_DIRECTIVE = /^(?:whitelist|noblacklist|read-write|writable-|allow-|keep-)/;

function isWithinInclude({ via }: Entry, include: Entry): boolean {
  return via !== undefined && (via.line === include.line || isWithinInclude(via, include));
}

/** The first line that `ignore` would have covered, had it come before. */
function firstMissed(ignore: Ignore, { entries, includes }: Profile): Entry | undefined {
  const { line: { value }, position } = ignore;
  const isCovered = ({ line }: Entry) => isIgnoredBy(value, line.text);

  if (value.startsWith("include")) {
    return includes.find((include) =>
      include.position < position && isCovered(include) && !isWithinInclude(ignore, include)
    );
  }
  return entries.find((entry, at) => at < position && isCovered(entry));
}

/** A file that sets its own value and then ignores the directive means to keep out later ones. */
function guardsOwnValue({ line: { value, file } }: Ignore, missed: Entry): boolean {
  const takesValue = DIRECTIVES.get(value)?.some((form) => form.takes) ?? false;
  return !value.includes(" ") && takesValue && missed.line.file === file;
}

function problemOf(ignore: Ignore, profile: Profile, reader: ProfileReader): Problem | undefined {
  const { value } = ignore.line;
  if (value.startsWith("whitelist-ro")) {
    return ineffective("firejail cannot ignore whitelist-ro; use nowhitelist");
  }

  const makeProblem = OPENING_DIRECTIVE.test(value) ? ineffective : advice;
  const earlier = firstMissed(ignore, profile);
  if (earlier && !guardsOwnValue(ignore, earlier)) {
    return makeProblem(tooLateFor(excerpt(earlier.line.text), { earlier, late: ignore }, reader));
  }

  const miss = isStock(ignore.line.file, profile.context)
    ? undefined
    : findMiss(ignore.line, profile);
  return miss && makeProblem(miss.message, miss.fix);
}

/** The `ignore` lines that do not do what they say. */
export function findLateIgnores(profile: Profile, reader: ProfileReader): Finding[] {
  return profile.ignores.flatMap((ignore) => {
    const problem = problemOf(ignore, profile, reader);
    return problem ? [finding(ignore.line, problem)] : [];
  });
}
