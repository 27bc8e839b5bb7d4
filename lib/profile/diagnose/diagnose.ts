// The steps of a diagnosis: confirm the failure, find the guilty lines, mend them, and prove that.

import { quote } from "../../failure.ts";
import { Watchdog } from "../../firejail/watchdog.ts";
import { FailureWithOutput } from "../../shared/cli/output.ts";
import { lastLines } from "../trials/trial.ts";
import { findLocalFile, type LocalFile, profileWith } from "./local_file.ts";
import { requireSessionBus } from "./obstacles.ts";
import { findRemedies, type Remedy } from "./remedies/remedies.ts";
import { type Fault, findFaults, Unsteady } from "./search.ts";
import { weigh } from "./suspicion.ts";
import { type Extra, type Outcome, Trials, type TrialSetup } from "./trials.ts";
import { findParts, profileWithOnly, type Wall } from "./walls.ts";

/** A command to diagnose. */
export type Request = Omit<TrialSetup, "watchdog">;

/** The guilty lines, and what mends them. */
export interface Cure {
  /** `unproven` if the program still fails with the remedies. */
  verdict: "mended" | "unproven";
  faults: Fault<Wall>[];
  remedies: Remedy[];
  local: LocalFile;
  /** The start under the whole profile. */
  failure: Outcome;
  /** The start that decides the verdict. */
  outcome: Outcome;
}

/** The verdict where no line is guilty. */
export interface NoCulprit {
  verdict: "works" | "fails-without-profile" | "fails-with-any-profile";
  outcome: Outcome;
}

/** What `diagnose` has found, and in how many starts. */
export type Diagnosis = (Cure | NoCulprit) & { starts: number };

const WHY_UNSTEADY = {
  working: "it failed at first, and now works with the same lines; " +
    "it fails only at times, or a start with fewer walls has made what it lacked",
  failing: "it worked without walls at first, and now fails there too; " +
    "it fails only at times, or cannot be run twice",
};

/** Of walls that act together, one around a single path is the least to give up. */
function leastLoss<T extends Wall>(walls: readonly T[]): T {
  const isOnePath = ({ entries }: Wall) => /^(?:blacklist|read-only)/.test(entries[0].line.name);
  return walls.find(isOnePath) ?? walls[0];
}

/** One diagnosis, from the moment that the failure is confirmed. */
class Inquiry {
  #latest: Outcome;

  constructor(
    private readonly request: Request,
    private readonly trials: Trials,
    private readonly failure: Outcome,
  ) {
    this.#latest = failure;
  }

  async run(): Promise<Cure | NoCulprit> {
    const { walls, openings } = findParts(this.request.profile);
    const unwalled = await this.#startWith(openings, "without any wall");
    if (unwalled.works) return await this.#mend(await this.#search(walls, openings));

    const bare = await this.trials.run(undefined, "with no profile");
    if (!bare.works) return { verdict: "fails-without-profile", outcome: bare };

    const empty = await this.#startWith([], "with an empty profile");
    if (!empty.works) return { verdict: "fails-with-any-profile", outcome: empty };

    // Even a line that opens something can break a program.
    return await this.#mend(await this.#search([...openings, ...walls], []));
  }

  async #startWith(parts: readonly Wall[], what: string): Promise<Outcome> {
    const text = profileWithOnly(parts, this.request.profile).join("\n");
    this.#latest = await this.trials.run(text, what);
    return this.#latest;
  }

  async #search(walls: readonly Wall[], always: readonly Wall[]): Promise<Fault<Wall>[]> {
    const { command, profile } = this.request;
    const suspects = weigh(walls, { command, output: this.failure.output }, profile.context);
    const fails = async (present: readonly Wall[]) => {
      const what = `with ${present.length} of ${walls.length} walls`;
      return !(await this.#startWith([...always, ...present], what)).works;
    };

    try {
      if (suspects.length === 0) throw new Unsteady("working");
      return await findFaults({ suspects, fails, choose: leastLoss });
    } catch (error) {
      if (!(error instanceof Unsteady)) throw error;
      const message = `cannot diagnose ${quote(command[0])}: ${WHY_UNSTEADY[error.turned]}`;
      const { output } = error.turned === "failing" ? this.#latest : this.failure;
      throw new FailureWithOutput(message, lastLines(output));
    }
  }

  async #mend(faults: Fault<Wall>[]): Promise<Cure> {
    const { command, profile, host } = this.request;
    const guilty = faults.map(({ lifted }) => lifted);
    const local = findLocalFile(profile, guilty.flatMap(({ entries }) => entries));

    let latest: { text: string; outcome: Outcome } | undefined;
    const works = async (lines: readonly string[]) => {
      const text = profileWith(lines, local);
      const outcome = await this.trials.run(text, "looking for the least to open");
      latest = { text, outcome };
      return outcome;
    };
    const startUnhindered = (extra: Extra) => {
      const lifted = new Set(guilty.flatMap(({ entries }) => entries));
      const entries = profile.entries.filter((entry) => !lifted.has(entry));
      const text = profileWithOnly([{ entries }], profile).join("\n");
      return this.trials.run(text, "watching what it uses", extra);
    };
    const known = { guilty, profile, host, command, failure: this.failure };
    const remedies = await findRemedies({ ...known, works, startUnhindered });

    const text = profileWith(remedies.flatMap(({ lines }) => lines), local);
    const outcome = latest?.text === text && latest.outcome.works
      ? latest.outcome
      : await this.trials.run(text, "with the new lines");
    const verdict = outcome.works ? "mended" : "unproven";
    return { verdict, faults, remedies, local, failure: this.failure, outcome };
  }
}

/** Finds out why a command fails under its profile. It changes no file. */
export async function diagnose(request: Request): Promise<Diagnosis> {
  await using watchdog = new Watchdog();
  watchdog.guard();
  const trials = new Trials({ ...request, watchdog });

  const whole = profileWith([], { path: request.profile.path });
  const outcome = await trials.run(whole, "with the whole profile");
  if (outcome.works) return { verdict: "works", outcome, starts: trials.starts };
  requireSessionBus(outcome, request.profile);

  const found = await new Inquiry(request, trials, outcome).run();
  return { ...found, starts: trials.starts };
}
