// The limits that a container's control group keeps. An engine that has no such group only warns,
// so the container's first process checks each limit before the command starts.

import { Failure } from "../../../failure.ts";
import { readText } from "../../../linux/files.ts";
import { attempt } from "../../../linux/libc.ts";
import { argumentsOf, childrenOf } from "../../../linux/process_tree.ts";
import { readUse } from "../../memory/cgroup.ts";
import type { LimitedSandbox, MemoryLimit, MemoryReport } from "../../memory/limit.ts";
import { groupOf } from "../../memory/scope.ts";

/** Where the host has all groups, and a container its own. */
const MOUNT_POINT = "/sys/fs/cgroup";

const PAUSE_MS = 100;

/** The limits that are left to the group. */
export interface GroupLimits {
  memory?: number;
  pids?: number;
}

/** What is said if a limit cannot be had. */
export const NO_GROUP: Record<keyof GroupLimits, string> = {
  memory:
    "cannot limit the total memory: the container gets no cgroup with version 2's limit on it",
  pids: "cannot limit the number of processes: the container gets no cgroup with version 2's limit",
};

/** Refuses at once a limit that no group on this host can have. */
export function requireController(name: keyof GroupLimits): void {
  const offered = attempt(() => readText(`${MOUNT_POINT}/cgroup.controllers`)) ?? "";
  if (!offered.split(/\s/).includes(name)) throw new Failure(NO_GROUP[name]);
}

/** The options that ask an engine for the limits. */
export function groupOptions({ memory, pids }: GroupLimits): string[][] {
  const options: string[] = [];
  if (memory !== undefined) options.push(`--memory=${memory}`, `--memory-swap=${memory}`);
  if (pids !== undefined) options.push(`--pids-limit=${pids}`);
  return options.length > 0 ? [["--cgroupns=private", ...options]] : [];
}

/** The first process's steps that `fail` unless the limits are in force. */
export function groupChecks({ memory, pids }: GroupLimits): string[] {
  const isAtMost = (file: string, most: number) =>
    `(read -r limit <${MOUNT_POINT}/${file} && [ "$limit" -le ${most} ]) 2>/dev/null`;
  const checks: string[] = [];

  if (memory !== undefined) {
    const hasNoSwap = `{ [ ! -e /proc/swaps ] || ${isAtMost("memory.swap.max", 0)}; }`;
    const hasPeak = `[ -e ${MOUNT_POINT}/memory.peak ]`;
    const holds = [isAtMost("memory.max", memory), hasNoSwap, hasPeak].join(" && ");
    checks.push(`${holds} || fail "${NO_GROUP.memory}"`);
  }
  if (pids !== undefined) checks.push(`${isAtMost("pids.max", pids)} || fail "${NO_GROUP.pids}"`);
  return checks;
}

/** The first process's last step under a limit on memory. The odd time tells it from other sleeps. */
export const WAIT_TO_BE_READ = "sleep 9.87";

function isWaitingToBeRead(first: number): boolean {
  return childrenOf(first).some((pid) => argumentsOf(pid).join(" ") === WAIT_TO_BE_READ);
}

/**
 * A container's `totalMemory`. At the limit the kernel kills one process, upon which this kills the
 * rest. The group goes with the container, so it is read all along.
 */
export class ContainerLimit implements MemoryLimit {
  readonly outerPrefix = [];
  readonly innerPrefix = [];
  readonly passed = new Map();
  readonly processes = 0;
  readonly #bytes: number;
  readonly #findFirstProcess: () => number | undefined;
  #folder: string | undefined;
  #use: MemoryReport = { outOfMemory: false, peakMemory: 0, cpuMs: 0, memoryMethod: "cgroup" };
  /** Whether the first process was seen to stay after the starter. */
  #hasOutlasted = false;
  #sandbox: LimitedSandbox | undefined;
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(bytes: number, findFirstProcess: () => number | undefined) {
    this.#bytes = bytes;
    this.#findFirstProcess = findFirstProcess;
  }

  #read(): void {
    try {
      if (this.#folder) this.#use = readUse(this.#folder);
    } catch (error) {
      // The container has ended.
      if (!(error instanceof Failure)) throw error;
    }
  }

  begin(sandbox: LimitedSandbox): void {
    const first = this.#findFirstProcess();
    const group = first === undefined ? undefined : attempt(() => groupOf(first));
    if (group) this.#folder = MOUNT_POINT + group;

    this.#sandbox = sandbox;
    this.#timer = setInterval(() => {
      // A starter that is killed cannot report, so its end has to be seen.
      const hasLostStarter = first !== undefined && isWaitingToBeRead(first);
      this.#read();
      if (!this.#use.outOfMemory && !hasLostStarter) return;

      this.#hasOutlasted = hasLostStarter;
      clearInterval(this.#timer);
      sandbox.kill();
    }, PAUSE_MS);
  }

  noteEnd(): Promise<void> {
    this.#read();
    return Promise.resolve();
  }

  report(): Promise<MemoryReport> {
    // The first process outlasts the command, unless the kernel has chosen it. The group is then
    // gone before it can tell of that.
    const isExplained = this.#sandbox?.isEnding() || this.#use.outOfMemory;
    if (!isExplained && !this.#hasOutlasted) {
      return Promise.resolve({ ...this.#use, outOfMemory: true, peakMemory: this.#bytes });
    }
    if (this.#folder) return Promise.resolve(this.#use);
    throw new Failure("cannot learn the command's use of memory: its cgroup was not found");
  }

  [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#timer);
    return Promise.resolve();
  }
}
