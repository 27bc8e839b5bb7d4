import { Failure } from "../../failure.ts";

/** How much one sandbox may save, in all its life. docs/saving.md states these. */
export const SAVE_LIMITS = {
  /** A sparse file counts with its full size. */
  bytes: 4 * 1024 ** 3,
  /** Files and folders, at any depth. */
  entries: 10_000,
  /** New names in the Downloads folder itself. */
  names: 1000,
  /** The names in the longest path. */
  depth: 32,
  /** Saves under one name that arrive while the sandbox runs. The last arrives at its end. */
  versions: 10,
} as const;

type Counted = "bytes" | "entries" | "names";

const WORDING: Readonly<Record<Counted | "depth", string>> = {
  bytes: `${SAVE_LIMITS.bytes / 1024 ** 3} GiB`,
  entries: `${SAVE_LIMITS.entries} files and folders`,
  names: `${SAVE_LIMITS.names} new names`,
  depth: `${SAVE_LIMITS.depth} levels of folders`,
};

/** The failure for going beyond a limit. */
export function beyondLimit(limit: keyof typeof WORDING): Failure {
  return new Failure(`the limit of ${WORDING[limit]} would be exceeded`);
}

/** What one sandbox has saved so far. */
export class Allowance {
  #spent: Record<Counted, number> = { bytes: 0, entries: 0, names: 0 };

  /** Throws unless there is room for that much more. */
  require(amounts: Record<Counted, number>): void {
    for (const limit of ["bytes", "entries", "names"] as const) {
      if (this.#spent[limit] + amounts[limit] > SAVE_LIMITS[limit]) throw beyondLimit(limit);
    }
  }

  spend(limit: Counted, amount: number): void {
    this.#spent[limit] += amount;
  }
}
