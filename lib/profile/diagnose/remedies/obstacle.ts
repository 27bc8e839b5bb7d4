// What keeps a program from a path.

import { dirname } from "@std/path/posix";
import type { Entry, Profile } from "../../../shared/profile_reader/resolve.ts";
import type { Gap } from "./opening.ts";
import type { Need } from "./path_needs.ts";

/** A line that is in the way of a need. */
export interface Obstacle {
  entry: Entry;
  /** The path that the line has put a mount on. */
  mount: string;
  /** The needed path, with the links followed that the sandbox has. */
  path: string;
  need: Need;
}

/** What else decides the way past an obstacle. */
export interface Surroundings {
  profile: Profile;
  /** All that the program needs and lacks. */
  needs: readonly Need[];
}

/** Gives the least that gets a need past an obstacle. Undefined if only `ignore` does. */
export type GapFinder = (obstacle: Obstacle, surroundings: Surroundings) => Gap | undefined;

/** The paths from `folder` down to `path`, without the first. */
export function stepsDown(folder: string, path: string): string[] {
  return path === folder || path === "/" ? [] : [...stepsDown(folder, dirname(path)), path];
}
