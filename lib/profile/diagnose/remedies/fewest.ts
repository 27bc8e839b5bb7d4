// Of openings with which a program works, the fewest that it needs.

import type { Opening } from "./opening.ts";

/** Runs the program with just these openings. */
export type WorksWith = (openings: readonly Opening[]) => Promise<boolean>;

/** After that many starts, what has not been shown to be needless stays. */
const MOST_STARTS = 12;

/** The first opening through each wall. */
export function firstOfEachWall(openings: readonly Opening[]): Opening[] {
  const walls = openings.flatMap(({ walls }) => walls);
  const firsts = walls.map((wall) => openings.find(({ walls }) => walls.includes(wall)));
  return openings.filter((opening) => firsts.includes(opening));
}

function wallCount(openings: readonly Opening[]): number {
  return new Set(openings.flatMap(({ walls }) => walls)).size;
}

/** Leaves out ever shorter runs of openings, the last and least likely first. */
export async function fewest(openings: readonly Opening[], works: WorksWith): Promise<Opening[]> {
  let kept: Opening[] = [...openings];
  let starts: number = 0;
  let run: number = kept.length;

  while (run > 1) {
    run = Math.ceil(Math.min(run, kept.length) / 2);
    for (let end = kept.length; end > 0 && starts < MOST_STARTS; end -= run) {
      const rest = [...kept.slice(0, Math.max(0, end - run)), ...kept.slice(end)];
      // The program is known to fail under any guilty wall that is whole.
      if (wallCount(rest) < wallCount(kept)) continue;

      starts++;
      if (await works(rest)) kept = rest;
    }
  }
  return kept;
}
