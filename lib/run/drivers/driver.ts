// What builds a run's walls. A driver turns a `Sandbox` into a command line, and knows how to reach
// the processes that come of it. Timeouts, output, locks, the proxy and the result are not its
// business.

import type { Failure } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import type { Launch, Sandbox } from "../../firejail/sandbox.ts";
import type { Watchdog } from "../../firejail/watchdog.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import type { OtherUser } from "../jobs/other_user.ts";
import type { ProgramPlan } from "../jobs/program.ts";
import type { MemoryLimit } from "../memory/limit.ts";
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

/** What a step before the start is run with. */
export interface Preparation {
  signal?: AbortSignal;
  watchdog: Watchdog;
  /** Whether the engine may print to this process's stderr. */
  showsProgress: boolean;
}

/** What a run does otherwise if the system in its sandbox is an image. */
export interface ContainerSteps {
  /** Throws a `Failure` for a policy that the engine cannot honour on any host. */
  requireHonoured(): void;
  /** Gets the image. No timeout counts meanwhile. */
  prepare(preparation: Preparation): Promise<void>;
  /** Sets up a limit on the total memory. The plan asks the engine for it. */
  limitMemory(bytes: number): MemoryLimit;
  /** Plans the start of the program that the user names, given the real paths that are granted. */
  planProgram(name: string, granted: readonly string[]): ProgramPlan;
  /** Root's sandbox, changed so that its command runs as `user`, who gets `workDir` too. */
  handOver(sandbox: Sandbox, user: OtherUser, workDir: string | undefined): Sandbox;
  /** The error for an engine that has ended before the command has started. */
  failureOf(status: number, messages: string): Failure;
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
  /** Only a container engine has these. It also bounds a private /tmp by itself. */
  container?: ContainerSteps;
}

/** Makes a driver for a run under that policy. */
export type DriverMaker = (policy: Policy) => Driver;
