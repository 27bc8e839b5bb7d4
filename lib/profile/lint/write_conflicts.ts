// Of `read-only` and `read-write`, the last line on a path or on a folder above it holds.

import { excerpt } from "../../failure.ts";
import { isWithin } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { stat } from "../../linux/stat.ts";
import {
  advice,
  type Finding,
  finding,
  ineffective,
  type Problem,
} from "../../shared/profile_reader/finding.ts";
import type { FirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import { type Entry, placeOf, type Profile } from "../../shared/profile_reader/resolve.ts";
import { pathOf } from "./line_path.ts";

/** Every line is held against the later ones, so the number of those is bounded. */
const MOST_COMPARED = 1000;

/** The last line on this one's path or above it, if that is a later one of the other kind. */
function findUndoer(entry: Entry, later: Entry[], setup: FirejailSetup): Entry | undefined {
  const path = pathOf(entry.line, setup);
  const last = later.findLast(({ line }) => isWithin(path, pathOf(line, setup)));
  return last?.line.name === entry.line.name ? undefined : last;
}

/** Root starts a jail, whoever lints its profile. */
function isStartedByRoot({ files, context }: Profile): boolean {
  return context.uid === 0 || files.some((file) => file.endsWith("/firedoor-server.inc"));
}

function problemOf(entry: Entry, later: Entry[], profile: Profile): Problem | undefined {
  const setup = profile.context;
  const opens = entry.line.name === "read-write";
  if (opens && !isStartedByRoot(profile)) {
    const owner = attempt(() => stat(pathOf(entry.line, setup)))?.uid;
    if (owner !== undefined && owner !== setup.uid) {
      return advice("firejail makes writable only what you own, and this is another user's");
    }
  }

  const undoer = findUndoer(entry, later, setup);
  // One who closes a path and then opens it in the same file has both lines in view.
  if (!undoer || (!opens && undoer.line.file === entry.line.file)) return undefined;

  const { text, file } = undoer.line;
  const cure = file === entry.line.file
    ? "put this below that"
    : `put "ignore ${text}" above this line`;
  const message = `${excerpt(text)} at ${placeOf(undoer)} comes later and undoes this; ${cure}`;
  return opens ? advice(message) : ineffective(message);
}

/** The `read-only` and `read-write` lines that do not hold, in the files that matter. */
export function findWriteConflicts(
  profile: Profile,
  matters: (file: string) => boolean,
): Finding[] {
  const modes = profile.entries
    .filter(({ line }) => line.name === "read-only" || line.name === "read-write")
    .slice(-MOST_COMPARED);

  return modes.flatMap((entry, at) => {
    if (!matters(entry.line.file)) return [];
    const problem = problemOf(entry, modes.slice(at + 1), profile);
    return problem ? [finding(entry.line, problem)] : [];
  });
}
