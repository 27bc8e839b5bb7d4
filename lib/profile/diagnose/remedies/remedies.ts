// From the guilty lines to the lines that mend them.

import type { Profile } from "../../../shared/profile_reader/resolve.ts";
import type { Extra, Outcome } from "../trials.ts";
import type { Wall } from "../walls.ts";

/** Lines for the `.local` file that go together. */
export interface Remedy {
  lines: string[];
  /** What the program can do with them that it could not before, to follow the word "opens". */
  opens: string;
}

/** What is known once the guilty lines are found. */
export interface Case {
  /** The program has been seen to work without these walls, and with all the others. */
  guilty: readonly Wall[];
  profile: Profile;
  /** The program's absolute path, then its arguments. */
  command: readonly string[];
  /** How the program failed under the whole profile. */
  failure: Outcome;
  /**
   * Starts the program under the real profile, with these lines at the top of the `.local` file. If
   * the last such start has worked, with just the lines of the result and no `extra`, it is the proof.
   */
  works(localLines: readonly string[], extra?: Extra): Promise<Outcome>;
}

function ignoring({ entries }: Wall): Remedy {
  const texts = [...new Set(entries.map(({ line }) => line.text))];
  return { lines: texts.map((text) => `ignore ${text}`), opens: "all that these lines close" };
}

/** The lines under which the program works, in the order that they need. */
export function findRemedies({ guilty }: Case): Promise<Remedy[]> {
  return Promise.resolve(guilty.map(ignoring));
}
