// What a request must still get past once a rule allows it: the limits, and the user's yes.

import { Failure, quote } from "../failure.ts";
import { LIMITS } from "../shared/protocol/limits.ts";
import { formatRule, type Rule } from "../shared/rules/rule.ts";
import { MEMORY_LIMIT } from "../shared/staging/stage.ts";
import { wordsOf } from "./call.ts";
import { confirm } from "./confirm.ts";
import { copyPassed, type Passed } from "./handover.ts";
import type { Job } from "./job.ts";
import { Refusal, refusalWithHint } from "./refusal.ts";
import { chainDepth } from "./start.ts";
import type { Targets } from "./targets.ts";

/** The highest rate that a refusal suggests. */
const MAX_RATE = 9999;

/** How a rehearsal ends a request that nothing else has stopped. */
export const REHEARSED = "the request is in order, and a rehearsal starts nothing";

/** What the user is told that the caller wants to do. */
const WISHES = { launch: "run", open: "open", url: "open the link" } as const;

/** A job's copies of passed files, in the order of those. */
export interface Copies {
  folder: string;
  paths: string[];
}

/** Keeps count of what one caller costs. */
export class Admission {
  /** The jobs that are being decided, or whose programs still run. */
  readonly jobs: Set<Job> = new Set();
  /** When each rule was last used, in milliseconds. */
  #launchTimes = new Map<Rule, number[]>();
  #isAsking = false;

  /** `roots` are those that handed files may be staged in, the one in memory first. */
  constructor(
    private callerName: string,
    private targets: Targets,
    private roots: readonly string[],
    private options: { isRehearsal?: boolean } = {},
  ) {}

  /** Counts a launch under a rule, or refuses one too many. */
  countLaunch(rule: Rule): void {
    if (chainDepth() >= LIMITS.depth) {
      throw new Refusal(`${LIMITS.depth} launches have led to this sandbox, and that is the limit`);
    }
    if (this.jobs.size > LIMITS.programs) {
      throw new Refusal(`${LIMITS.programs} launched programs are still running`);
    }

    const now = performance.now();
    const rate = rule.rate ?? LIMITS.rate;
    const lastSecond = (this.#launchTimes.get(rule) ?? []).filter((time) => time > now - 1000);
    if (lastSecond.length >= rate) {
      const faster = formatRule({ ...rule, rate: Math.min(4 * rate, MAX_RATE) });
      throw refusalWithHint(`more than ${rate} launches a second`, faster);
    }
    this.#launchTimes.set(rule, [...lastSecond, now]);
  }

  /** Asks the user if one of the rules says so, and refuses unless the answer is yes. */
  async confirm({ call }: Job, rules: readonly Rule[]): Promise<void> {
    // This is each verb's last step before its program starts.
    if (this.options.isRehearsal) throw new Refusal(REHEARSED);

    if (!rules.some(({ ask }) => ask)) return;
    await this.askUser(WISHES[call.verb], wordsOf(call));

    const hasGivenUp = call.signals.has("SIGINT") || call.signals.has("SIGTERM");
    if (hasGivenUp) throw new Refusal("the caller has given up");
  }

  /** Asks whether the caller may do as it wishes, one question at a time, and refuses unless so. */
  async askUser(wish: string, details: readonly string[], signal?: AbortSignal): Promise<void> {
    if (this.#isAsking) throw new Refusal("the user is being asked about another request");

    this.#isAsking = true;
    try {
      const locate = (name: string) => this.targets.locate(name);
      await confirm(`${this.callerName} wants to ${wish}:`, details, { locate, signal });
    } finally {
      this.#isAsking = false;
    }
  }

  /** Copies files into one of the roots that their program can see, if the limit leaves room. */
  async stage(job: Job, files: readonly Passed[], visible: readonly string[]): Promise<Copies> {
    job.stagedBytes = files.reduce((sum, { size }) => sum + size, 0);
    const total = this.jobs.values().reduce((sum, { stagedBytes }) => sum + stagedBytes, 0);
    if (total > LIMITS.staged) {
      throw new Refusal(
        `the files that are handed over at one time may come to ${LIMITS.staged / 2 ** 30} GiB`,
      );
    }

    const usable = this.roots.filter((root) => visible.includes(root));
    const fitsInMemory = job.stagedBytes <= MEMORY_LIMIT;
    const folder = job.stage.tryFolder(fitsInMemory ? usable : usable.toReversed());
    if (!folder) {
      const listed = visible.map(quote).join(", ");
      throw new Failure(`cannot stage a file: none of ${listed} is private and writable`);
    }
    return { folder, paths: await copyPassed(files, folder) };
  }
}
