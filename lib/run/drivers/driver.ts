// What builds a run's walls. A driver turns a `Sandbox` into a command line, and knows how to reach
// the processes that come of it. Timeouts, output, locks, the proxy and the result are not its
// business.

import type { Host } from "../../firejail/host.ts";
import type { Launch, Sandbox } from "../../firejail/sandbox.ts";
import type { Watchdog } from "../../firejail/watchdog.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import type { Policy } from "../policy.ts";

/** What a sandbox is started with. */
export interface Wiring {
  /** What the sandbox's command has to get, by its number there. The caller closes them. */
  passed: ReadonlyMap<number, Descriptor>;
  /** For what the driver's program prints. It never mixes with the command's output. */
  messages: Descriptor;
  /** To be held for as long as the sandbox lasts, out of the command's reach. */
  locks: readonly Descriptor[];
  /** To be told how to end the sandbox if this process is killed. */
  watchdog: Watchdog;
}

/** A sandbox that has been started. */
export interface Enclosure {
  /** The status of the driver's program, once nothing is left of the sandbox. */
  exited: Promise<number>;
  /** To be called once the sandbox stands. */
  noteStarted(): void;
  /** Kills all its processes. */
  kill(): void;
  /** TERM to all its processes, and KILL after `graceMs`. Resolves once `hasEnded` says so. */
  shutDown(graceMs: number, hasEnded: () => boolean): Promise<void>;
  /** The id, on the host, of the sandbox's command; undefined if that cannot be found. */
  program(): number | undefined;
  /** Whether the orphan that has this id in the sandbox is known to be gone. */
  hasLost(innerPid: number): boolean;
}

/** One driver on this host, for one run. Making it neither waits nor refuses. */
export interface Driver {
  /** The program that builds the walls, for messages. */
  name: string;
  host: Host;
  /**
   * Why no sandbox can be had here, and the fix; undefined if one can. It may be slow, since a run
   * asks only after a failure.
   */
  findObstacle(): string | undefined;
  /** Throws a `Failure` if a path cannot be granted so, to the user of `seenBy`. */
  requireGrantable(path: string, access: "read" | "write", seenBy: Host): void;
  /** Which of these symlinks it can show to that user. */
  showableLinks(links: readonly string[], seenBy: Host): string[];
  /** The command line. It starts nothing, and throws a `Failure` for all that it cannot honour. */
  plan(sandbox: Sandbox): Launch;
  /** A launch as a shell command. */
  describe(launch: Launch): string;
  /** Starts a launch in a session of its own, where it cannot type into the caller's terminal. */
  start(launch: Launch, wiring: Wiring): Enclosure;
}

/** Makes a driver for a run under that policy. */
export type DriverMaker = (policy: Policy) => Driver;
