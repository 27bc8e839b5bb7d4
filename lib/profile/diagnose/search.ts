// Finds the suspects that make a program fail, in few trials. It knows nothing of profiles.
//
// The suspects stand in a row, the likeliest first. Halving finds the shortest start of the row
// under which the program fails, and the last suspect of that is guilty. If the program does not
// fail under that one alone, its partner is sought among those before it, in the same way.

/** Something that may be guilty. */
export interface Suspect {
  /** How likely it is, against the others. Above zero. It changes only the number of trials. */
  weight: number;
}

/** Runs the program with just these suspects in place. */
export type Fails<T> = (present: readonly T[]) => Promise<boolean>;

/** The suspects under which a program fails. */
export interface Fault<T> {
  /** It fails under all of these together, and under no fewer. */
  members: T[];
  /** The one to take away. */
  lifted: T;
}

/** What the search is given. The program is known to fail under all suspects, and not under none. */
export interface Search<T> {
  suspects: readonly T[];
  fails: Fails<T>;
  /** Of suspects that act together, the one to take away. */
  choose(members: readonly T[]): T;
}

/** Thrown when trials contradict each other. */
export class Unsteady extends Error {
  /** `turned` is how the program now behaves where it did not before. */
  constructor(readonly turned: "working" | "failing") {
    super(`the program has turned to ${turned}`);
  }
}

/** Spares each trial that has been run before. */
function remembering<T>(fails: Fails<T>, suspects: readonly T[]): Fails<T> {
  const known = new Map<string, boolean>();
  return async (present) => {
    const isPresent = new Set(present);
    const key = suspects.map((suspect) => Number(isPresent.has(suspect))).join("");
    if (!known.has(key)) known.set(key, await fails(present));
    return known.get(key)!;
  };
}

/** The length between `low` and `high`, and neither of them, that best halves the weight there. */
function halfway(row: readonly Suspect[], low: number, high: number): number {
  const half = row.slice(low, high).reduce((sum, { weight }) => sum + weight, 0) / 2;
  let length: number = low + 1;
  let weight: number = row[low].weight;

  while (length < high - 1 && weight + row[length].weight / 2 < half) {
    weight += row[length].weight;
    length++;
  }
  return length;
}

/** The length of the shortest start of the row that fails. All of it does, and none of it does not. */
async function shortestFailing<T extends Suspect>(
  row: readonly T[],
  fails: Fails<T>,
): Promise<number> {
  let working: number = 0;
  let failing: number = row.length;
  while (failing - working > 1) {
    const length = halfway(row, working, failing);
    if (await fails(row.slice(0, length))) failing = length;
    else working = length;
  }

  // If no trial has failed, all rests on the first failure, and that may have been the only one.
  if (!await fails(row.slice(0, failing))) throw new Unsteady("working");
  return failing;
}

/** A set within the row that fails, and of which no member can be spared. */
async function minimalFailing<T extends Suspect>(row: readonly T[], fails: Fails<T>): Promise<T[]> {
  const members: T[] = [];
  let rest: readonly T[] = row;
  do {
    const length = await shortestFailing(rest, (present) => fails([...present, ...members]));
    members.unshift(rest[length - 1]);
    rest = rest.slice(0, length - 1);
  } while (!await fails(members));
  return members;
}

/** Finds faults until the program works without the lifted member of each. */
export async function findFaults<T extends Suspect>(search: Search<T>): Promise<Fault<T>[]> {
  const row = search.suspects.toSorted((a, b) => b.weight - a.weight);
  const fails = remembering(search.fails, row);
  const without = (faults: readonly Fault<T>[]) =>
    row.filter((suspect) => !faults.some(({ lifted }) => lifted === suspect));

  let faults: Fault<T>[] = [];
  do {
    // A program that an earlier trial has spoilt would make every suspect look guilty.
    if (faults.length > 0 && await search.fails([])) throw new Unsteady("failing");
    if (without(faults).length === 0) throw new Unsteady("failing");

    const members = await minimalFailing(without(faults), fails);
    faults.push({ members, lifted: search.choose(members) });
  } while (await fails(without(faults)));

  // What was lifted for a later fault may have mended an earlier one as well. And a suspect that
  // fails alone may do no harm among the others, as `read-only ~` does beside `private`.
  for (const fault of faults.slice(0, -1)) {
    const others = faults.filter((other) => other !== fault);
    if (!await fails(without(others))) faults = others;
  }
  return faults;
}
