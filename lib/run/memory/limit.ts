// What the two ways to keep a policy's `totalMemory` have in common.

import type { Descriptor } from "../../linux/descriptor.ts";

/** What a run under `totalMemory` has used. */
export interface MemoryReport {
  /** Whether the run was ended for its memory. */
  outOfMemory: boolean;
  /** The most memory that was in use at one time, in bytes. */
  peakMemory: number;
  /** The CPU time of all its processes. */
  cpuMs: number;
  /** Whether the kernel has kept the limit, or the use was watched. */
  memoryMethod: "cgroup" | "watch";
}

/** The sandbox that a limit is kept for. */
export interface LimitedSandbox {
  /** Kills all its processes at once. */
  kill(): void;
  /** Whether the command has ended, or is being stopped. */
  isEnding(): boolean;
  /** Whether the orphan that has this id in the sandbox is known to be gone. */
  hasLost(innerPid: number): boolean;
}

/** A limit on a run's memory. It is set up before the sandbox, and disposed after it. */
export interface MemoryLimit extends AsyncDisposable {
  /** The words to put before the program that makes the sandbox. */
  outerPrefix: readonly string[];
  /** The words to put before the first program in the sandbox. */
  innerPrefix: readonly string[];
  /** The standard streams that this program needs, by their numbers there. The caller closes them. */
  passed: ReadonlyMap<number, Descriptor>;
  /** How many processes it adds to the sandbox. */
  processes: number;
  /** To be called once the sandbox stands. */
  begin(sandbox: LimitedSandbox): void;
  /** To be called when the command has ended, before what it leaves behind is killed. */
  noteEnd(): Promise<void>;
  /** To be called when no process is left. Throws if the limit could not be kept. */
  report(): Promise<MemoryReport>;
}
