// What ends a timed-out run: one of these two clocks runs out and calls `Execution.stop`
// (execution.ts), which sends TERM and then KILL. See run.ts for the whole life of a run.

import { after } from "../linux/timer.ts";
import type { Policy } from "./policy.ts";
import type { RunResult } from "./result.ts";

/**
 * Calls back once a time has passed since it was made or last released. Holding it is cheap enough
 * to do for each chunk of output: no timer is touched.
 */
export class Countdown {
  #since = performance.now();
  #holds = 0;
  #timer: Disposable | undefined;

  /** Without `ms`, it never ends. */
  constructor(ms: number | undefined, onEnd: () => void) {
    if (ms !== undefined) this.#check(ms, onEnd);
  }

  #check(ms: number, onEnd: () => void): void {
    const left = this.#holds > 0 ? ms : this.#since + ms - performance.now();
    if (left > 0) this.#timer = after(left, () => this.#check(ms, onEnd));
    else onEnd();
  }

  /** Keeps it from ending, until `release`. */
  hold(): void {
    this.#holds++;
  }

  /** Undoes one `hold`, and starts the time afresh. */
  release(): void {
    this.#holds--;
    this.#since = performance.now();
  }

  /** Makes sure that it never calls back. */
  cancel(): void {
    this.#timer?.[Symbol.dispose]();
  }
}

/** A policy's two timeouts, counted from now. Each calls `stop` when it runs out. */
export class Timeouts {
  /** The one that has run out first, if any has. */
  expired: RunResult["timedOut"] = false;
  /** The time without output. Whoever moves the output holds it meanwhile. */
  readonly idle: Countdown;
  readonly #wall: Countdown;

  constructor({ timeoutMs, idleTimeoutMs }: Policy, stop: () => void) {
    const stopFor = (timeout: "wall" | "idle") => {
      if (!this.expired) this.expired = timeout;
      stop();
    };
    this.#wall = new Countdown(timeoutMs, () => stopFor("wall"));
    this.idle = new Countdown(idleTimeoutMs, () => stopFor("idle"));
  }

  /** Stops both clocks. */
  cancel(): void {
    this.#wall.cancel();
    this.idle.cancel();
  }
}
