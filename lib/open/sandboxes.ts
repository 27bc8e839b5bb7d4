import { execLaunch, spawnLaunch } from "../firejail/launch.ts";
import { passUserSignal } from "../firejail/pass_user_signal.ts";
import type { Launch } from "../firejail/sandbox.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import type { Child, Streams } from "../linux/process.ts";
import { onTermination } from "../linux/signals.ts";
import { needsNotifications } from "../shared/cli/output.ts";
import type { Watched } from "./failed_start.ts";
import { execWatched, spawnWatched } from "./watch_start.ts";

/** A sandbox that is ready to start. */
export interface Planned {
  launch: Launch;
  viewer: Watched;
  /** What keeps its Wayland socket listening. */
  lifeline?: Descriptor;
  /** The locks of its doors' folders. */
  doorLocks: Descriptor[];
  /** Serves its doors, once it runs. */
  serve?: (child: Child) => void;
}

const SIGINT = 2;

/** The sandboxes of one call of `firedoor-open`: starts them, and passes signals on to them. */
export class Sandboxes implements Disposable {
  readonly planned: Planned[] = [];
  #children: Child[] = [];
  #signals: Disposable | undefined;

  /** `clearUp` is called if a signal ends this process before any sandbox has started. */
  constructor(private clearUp: () => void) {}

  /** From now on, a signal leaves time to clear up. */
  catchSignals(): void {
    this.#signals ??= onTermination((signal) => this.#endOn(signal));
  }

  /** Gives this process up to the sandbox, if there is one and it has no door to serve. */
  execIfAlone(): void {
    if (this.planned.length !== 1) return;
    const [{ launch, viewer, lifeline, serve }] = this.planned;
    if (serve) return;

    lifeline?.setInherited(true);
    if (needsNotifications()) execWatched(launch, viewer);
    execLaunch(launch);
  }

  /** Runs them all, and gives their statuses. Each holds `locks` while it lives. */
  run(streams: Streams, locks: readonly Descriptor[]): Promise<number[]> {
    this.catchSignals();
    return Promise.all(this.planned.map((planned) => this.#runOne(planned, streams, locks)));
  }

  [Symbol.dispose](): void {
    this.#signals?.[Symbol.dispose]();
  }

  async #runOne(
    { launch, viewer, lifeline, doorLocks, serve }: Planned,
    streams: Streams,
    locks: readonly Descriptor[],
  ): Promise<number> {
    const keep = [...locks, ...doorLocks];
    if (lifeline) keep.push(lifeline);

    const { child, watching } = needsNotifications()
      ? spawnWatched(launch, viewer, { streams, keep })
      : { child: spawnLaunch(launch, streams, keep), watching: undefined };
    this.#children.push(child);
    passUserSignal(child);
    serve?.(child);

    await watching;
    return await child.status;
  }

  #endOn(signal: number): void {
    if (this.#children.length === 0) {
      this.clearUp();
      Deno.exit(128 + signal);
    }

    // Firejail passes on INT and TERM, and dies of HUP without a word to the viewer.
    for (const child of this.#children) child.kill(signal === SIGINT ? "SIGINT" : "SIGTERM");
  }
}
