import { type Entry, placeOf } from "../../shared/profile_reader/resolve.ts";

/** The message for a line that must precede `earlier` to have any effect. `what` names that. */
export function tooLateFor(what: string, earlier: Entry): string {
  const cure = "move it above that, or above its include";
  return `this comes too late for ${what} at ${placeOf(earlier)}; ${cure}`;
}
