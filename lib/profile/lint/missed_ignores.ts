// Firejail compares an `ignore` with a line letter by letter, up to a space.

import { basename } from "@std/path/posix";
import { excerpt } from "../../failure.ts";
import { nearest } from "../../shared/config/nearest.ts";
import { DIRECTIVES } from "../../shared/profile_reader/checks/directives.ts";
import { withBracedHome, withoutQuotes } from "../../shared/profile_reader/checks/shell_habits.ts";
import type { FirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import { type Line, makeLine } from "../../shared/profile_reader/lines.ts";
import { expand, tidy } from "../../shared/profile_reader/macros.ts";
import { type Entry, placeOf, type Profile } from "../../shared/profile_reader/resolve.ts";

/** Why an `ignore` covers nothing, and the line that would. */
export interface Miss {
  message: string;
  fix?: string;
}

function meaningOf({ name, value }: Line, setup: FirejailSetup): string {
  if (name === "include") return basename(value);
  return tidy(expand(withBracedHome(withoutQuotes(value)), setup));
}

/** A line of another file that takes effect, though `wanted` names it or an item of its list. */
function findSurvivor(wanted: Line, { entries, includes, context }: Profile): Entry | undefined {
  const meaning = meaningOf(wanted, context);
  const candidates: Entry[] = wanted.name === "include" ? includes : entries;
  return candidates.find(({ line }) =>
    line.name === wanted.name && line.file !== wanted.file && line.text !== wanted.text &&
    (meaningOf(line, context) === meaning || line.value.split(",").includes(wanted.value))
  );
}

function describeUnknown({ name, text }: Line, { includes }: Profile): Miss {
  const message = `no line starts with ${excerpt(name)}, so this ignores nothing`;
  const include = includes.find(({ line }) => basename(line.value) === basename(name));
  if (include) return { message, fix: `ignore ${include.line.text}` };

  const meant = nearest(name, DIRECTIVES.keys());
  return { message, fix: meant && `ignore ${meant}${text.slice(name.length)}` };
}

/** Why an `ignore` line misses the line that it is meant for, if it does. */
export function findMiss({ file, number, value }: Line, profile: Profile): Miss | undefined {
  const wanted = makeLine(file, number, value);
  if (!DIRECTIVES.has(wanted.name) && !DIRECTIVES.has(wanted.text)) {
    // Ignoring a directive that this firejail refuses is a way to read another version's files.
    const miss = describeUnknown(wanted, profile);
    return miss.fix ? miss : undefined;
  }

  const survivor = wanted.value ? findSurvivor(wanted, profile) : undefined;
  if (!survivor) return undefined;
  return {
    message: `ignore compares the text, and ${placeOf(survivor)} is written otherwise`,
    fix: `ignore ${survivor.line.text}`,
  };
}
