// From the guilty lines to the narrowest lines that mend them. One watched start shows what the
// program uses. What the guilty lines deny of that is tried, and cut down to what is needed.

import { resolve } from "@std/path/posix";
import type { Host } from "../../../firejail/host.ts";
import { systemCallNumbers } from "../../../firejail/system_calls.ts";
import type { Profile } from "../../../shared/profile_reader/resolve.ts";
import { HostFiles } from "../../../shared/sandbox_files/host_files.ts";
import { pathsIn } from "../suspicion.ts";
import type { Extra, Outcome } from "../trials.ts";
import type { Wall } from "../walls.ts";
import { busOpenings } from "./bus_names.ts";
import { fewest, firstOfEachWall } from "./fewest.ts";
import { ignoring } from "./ignoring.ts";
import { linesOf, type Opening, type Remedy, toRemedies } from "./opening.ts";
import { isAboutPaths, pathOpenings } from "./paths.ts";
import { protocolOpenings } from "./protocols.ts";
import { callOpenings, refusedCalls } from "./system_calls.ts";
import { type Use, watchUses } from "./uses.ts";

export type { Remedy };

/** What is known once the guilty lines are found. */
export interface Case {
  /** The program has been seen to work without these walls, and with all the others. */
  guilty: readonly Wall[];
  profile: Profile;
  host: Host;
  /** The program's absolute path, then its arguments. */
  command: readonly string[];
  /** How the program failed under the whole profile. */
  failure: Outcome;
  /**
   * Starts the program under the real profile, with these lines at the top of the `.local` file. If
   * the last such start has worked, with just the lines of the result, it is the proof.
   */
  works(localLines: readonly string[]): Promise<Outcome>;
  /** Starts the program without the guilty walls. */
  startUnhindered(extra: Extra): Promise<Outcome>;
}

type OpeningFinder = (wall: Wall, uses: readonly Use[], profile: Profile) => Opening[];

/** The directives that are not about paths, and yet can be opened a little. */
const OPENING_FINDERS: ReadonlyMap<string, OpeningFinder> = new Map([
  ["protocol", protocolOpenings],
  ["seccomp", callOpenings],
  ["seccomp.drop", callOpenings],
  ["dbus-user", busOpenings],
  ["dbus-system", busOpenings],
]);

function directiveOf({ entries }: Wall): string {
  return entries[0].line.name;
}

/** For a program that cannot be watched, the files that its arguments and its complaints name. */
function guessedUses({ command, failure, profile: { context: setup } }: Case): Use[] {
  const inArguments = command.map((word) => resolve(setup.cwd, word));
  const inOutput = pathsIn(failure.output, setup, new HostFiles());
  return [...inArguments, ...inOutput].map((subject) => ({ kind: "list", subject }));
}

/** The openings that may be needed, each once. Those that the program complained of come first. */
async function findOpenings(known: Case): Promise<Opening[]> {
  const { guilty, profile, command, host, failure } = known;
  const others = guilty.filter((wall) => OPENING_FINDERS.has(directiveOf(wall)));
  if (others.length === 0 && !guilty.some(isAboutPaths)) return [];

  const calls = systemCallNumbers(others.flatMap(refusedCalls), host);
  const seen = await watchUses({ command, calls, start: known.startUnhindered });
  const hasBlindSpots = seen.length === 0 || seen.some(({ kind }) => kind === "unseen");
  const uses = hasBlindSpots ? [...seen, ...guessedUses(known)] : seen;

  const openings = [
    ...pathOpenings(guilty, uses, profile),
    ...others.flatMap((wall) => OPENING_FINDERS.get(directiveOf(wall))!(wall, uses, profile)),
  ];

  const isNamed = ({ clue }: Opening) => failure.output.includes(clue);
  const sorted = openings.toSorted((a, b) => Number(isNamed(b)) - Number(isNamed(a)));
  const byLines = Map.groupBy(sorted, ({ gaps }) => linesOf(toRemedies(gaps)).join("\n"));
  return [...byLines.values()].map(([first]) => first);
}

/** These openings, and `ignore` for each guilty wall that none of them leads through. */
function remediesWith(openings: readonly Opening[], { guilty, profile }: Case): Remedy[] {
  const whole = guilty.filter((wall) => !openings.some(({ walls }) => walls.includes(wall)));
  return [
    ...toRemedies(openings.flatMap(({ gaps }) => gaps)),
    ...whole.map((wall) => ignoring(wall, profile)),
  ];
}

/** The lines under which the program works, in the order that they need. */
export async function findRemedies(known: Case): Promise<Remedy[]> {
  const verdicts = new Map<string, boolean>();
  async function worksWith(openings: readonly Opening[]): Promise<boolean> {
    const lines = linesOf(remediesWith(openings, known));
    const key = lines.join("\n");
    if (!verdicts.has(key)) verdicts.set(key, (await known.works(lines)).works);
    return verdicts.get(key)!;
  }

  // If all openings together do not do, one wall may have to go, while the others stay.
  const all = await findOpenings(known);
  const allBut = known.guilty.map((wall) => all.filter(({ walls }) => !walls.includes(wall)));

  for (const openings of [firstOfEachWall(all), all, ...allBut]) {
    if (openings.length > 0 && await worksWith(openings)) {
      return remediesWith(await fewest(openings, worksWith), known);
    }
  }
  return remediesWith([], known);
}
