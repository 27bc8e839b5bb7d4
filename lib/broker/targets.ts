// The programs that requests lead to. None is taken from a place that the caller can change.

import { basename } from "@std/path/posix";
import { Failure, NOT_FOUND, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { findProgram, isExecutable } from "../linux/find_program.ts";
import { findFirejailSetup } from "../shared/profile_reader/firejail_setup.ts";
import { requireEnforceable } from "../shared/profile_reader/load.ts";
import { profileOfProgram } from "../shared/profile_reader/locate.ts";
import { ProfileReader } from "../shared/profile_reader/reader.ts";
import { resolveProfile } from "../shared/profile_reader/resolve.ts";
import { isStandIn } from "../shared/programs/real_program.ts";
import { describeCause, wayTo } from "../shared/sandbox_files/way_in.ts";
import { type Confinement, confinementOf } from "./display.ts";
import type { Reach } from "./guard/guard.ts";
import { handoverRoots } from "./places.ts";
import { Refusal } from "./refusal.ts";

/** A program, and how it runs. */
export interface Target {
  program: string;
  profile: string;
  /** That profile, as it was read. */
  confinement: Confinement;
  /** Whether the profile is the program's own, and not the default. */
  isOwn: boolean;
  /** Whether the profile has rules, so that the program gets a broker too. */
  hasRules: boolean;
  /** The roots in which it can be shown files, each with whether that takes a whitelist. */
  roots: Map<string, boolean>;
  /** What keeps it from the other roots. */
  obstacles: string[];
}

const MOVE_AWAY = "move it to a place that the app cannot write to, such as /usr/local or /etc";

function sortRoots(
  candidates: readonly string[],
  { profile, tree }: Confinement,
): Pick<Target, "roots" | "obstacles"> {
  const roots = new Map<string, boolean>();
  const obstacles: string[] = [];
  for (const root of candidates) {
    const way = wayTo(`${root}/x`, profile, tree);
    if ("obstacle" in way) obstacles.push(describeCause(way.obstacle));
    else roots.set(root, way.needsWhitelist);
  }
  return { roots, obstacles };
}

/** Finds targets for one caller. */
export class Targets {
  #known = new Map<string, Target>();

  constructor(readonly host: Host, readonly caller: Reach) {}

  /** Says why a path that is up to the caller is not used, and what the user can do. */
  whyUnsafe(path: string): string {
    const fix = this.caller.fixFor?.(path) ?? MOVE_AWAY;
    return `cannot use ${quote(path)}: the caller's sandbox can change it; ${fix}`;
  }

  /** Refuses a path whose meaning is up to the caller. */
  requireSafe(path: string): void {
    if (this.caller.controls(path)) throw new Refusal(this.whyUnsafe(path));
  }

  /** The path of an installed program. */
  locate(name: string): string {
    const path = this.#find(name);
    if (!path) throw new Failure(`cannot run ${quote(name)}: it is not installed`, NOT_FOUND);
    this.requireSafe(path);
    return path;
  }

  #find(name: string): string | undefined {
    const isReal = (path: string) => !isStandIn(path, this.host);
    if (name.startsWith("/") && isExecutable(name) && isReal(name)) return name;

    const safe = findProgram(basename(name), (path) => isReal(path) && !this.caller.controls(path));
    // An unsafe one is found only so that the refusal can name it.
    return safe ?? findProgram(basename(name), isReal);
  }

  /**
   * A program under its own profile. Firejail reads that anew at each launch; what is known of it
   * here is kept.
   */
  program(name: string): Target {
    const program = this.locate(name);
    const target = this.#known.get(program) ?? this.#read(program);
    this.#known.set(program, target);
    return target;
  }

  #read(program: string): Target {
    const setup = findFirejailSetup(this.host, { cwd: "/" });
    const { path, isOwn } = profileOfProgram(program, setup);
    const profile = requireEnforceable(resolveProfile(path, new ProfileReader(setup)));
    for (const file of profile.files) {
      if (this.caller.writes(file)) throw new Refusal(this.whyUnsafe(file));
    }

    const candidates = handoverRoots(this.host);
    const confinement = confinementOf(profile, candidates, this.host);
    const { roots, obstacles } = sortRoots(candidates, confinement);
    const hasRules = profile.rules.length > 0;
    return { program, profile: path, confinement, isOwn, hasRules, roots, obstacles };
  }
}
