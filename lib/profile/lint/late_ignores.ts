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
import { type Entry, type Profile } from "../../shared/profile_reader/resolve.ts";
import { tooLateFor } from "./too_late.ts";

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

function problemOf(ignore: Ignore, profile: Profile): Problem | undefined {
  const { value } = ignore.line;
  if (value.startsWith("whitelist-ro")) {
    return ineffective("firejail cannot ignore whitelist-ro; use nowhitelist");
  }

  const missed = firstMissed(ignore, profile);
  if (!missed || guardsOwnValue(ignore, missed)) return undefined;
  const message = tooLateFor(excerpt(missed.line.text), missed);
  return OPENING_DIRECTIVE.test(value) ? ineffective(message) : advice(message);
}

/** The `ignore` lines that do not do what they say. */
export function findLateIgnores(profile: Profile): Finding[] {
  return profile.ignores.flatMap((ignore) => {
    const problem = problemOf(ignore, profile);
    return problem ? [finding(ignore.line, problem)] : [];
  });
}
