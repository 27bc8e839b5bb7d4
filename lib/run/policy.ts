import { Failure } from "../failure.ts";

/**
 * What a command may do. By default it has no network, sees the operating system and none of the user's files, has a
 * minimal environment, and works in a fresh folder that is removed afterwards.
 */
export interface Policy {
  /** Files and folders to show read-only, each at its real path. Default: none. */
  read?: readonly string[];
  /** Files and folders of the user's own to show writable. Default: none. */
  write?: readonly string[];
  /** Where the working directory is made. Default: `/tmp`. */
  baseDir?: string;
  /** A granted folder to work in, in place of a fresh one. */
  cwd?: string;
  /** Whether it shares the host's network. Default: false. */
  net?: boolean;
  /** Variables to set. Default: none. */
  env?: Readonly<Record<string, string>>;
  /** Whether it gets this process's variables, but for loader hooks and credentials. Default: false. */
  inheritEnv?: boolean;
  /** The wall time after which it is ended. Default: none. */
  timeoutMs?: number;
  /** The time without output after which it is ended. Default: none. */
  idleTimeoutMs?: number;
  /** The time between TERM and KILL. Default: 2000. */
  killAfterMs?: number;
  /** The address space of each process, in bytes. Default: no limit. */
  memory?: number;
  /** The CPU time of each process, in whole seconds. Default: no limit. */
  cpuSeconds?: number;
  /** The size of each file that it writes, in bytes. Default: no limit. */
  fileSize?: number;
  /** Its processes and threads at one time. The kernel cannot limit root's. Default: no limit. */
  processes?: number;
  /** A name that no two runs of this user hold at once. Default: none. */
  lock?: string;
}

/** A timer overflows beyond this. */
const LONGEST = 2 ** 31 - 1;

const RANGES = {
  timeoutMs: ["the timeout", 1, LONGEST, "from 1 ms to 24 days"],
  idleTimeoutMs: ["the idle timeout", 1, LONGEST, "from 1 ms to 24 days"],
  killAfterMs: ["the time before KILL", 0, LONGEST, "from 0 to 24 days"],
  memory: ["the memory limit", 8 << 20, 2 ** 53, "8M or more, since no program starts in less"],
  cpuSeconds: ["the CPU time", 1, LONGEST, "a whole number of seconds, from 1"],
  fileSize: ["the file size", 1024, 2 ** 53, "1K or more"],
  processes: ["the number of processes", 1, 2 ** 22, "a whole number, from 1"],
} as const;

const OTHER_KEYS = ["read", "write", "baseDir", "cwd", "net", "env", "inheritEnv", "lock"];

/** Refuses a policy with a limit that is nonsense or useless, or with a key that would silently do nothing. */
export function validatePolicy(policy: Policy, uid: number): void {
  const unknown = Object.keys(policy).find((key) =>
    !Object.hasOwn(RANGES, key) && !OTHER_KEYS.includes(key)
  );
  if (unknown) throw new Failure(`cannot use the policy: it has no key "${unknown}"`);
  for (const [key, [what, least, most, range]] of Object.entries(RANGES)) {
    const value = policy[key as keyof typeof RANGES];
    if (
      value === undefined ||
      (value >= least && value <= most && (key.endsWith("Ms") || Number.isInteger(value)))
    ) {
      continue;
    }
    throw new Failure(
      `cannot use ${value}${key.endsWith("Ms") ? " ms" : ""} as ${what}: it must be ${range}`,
    );
  }
  if (policy.processes !== undefined && uid === 0) {
    throw new Failure(
      "cannot limit the number of processes: the kernel exempts root; run this as another user",
    );
  }
  if (policy.cwd !== undefined && policy.baseDir !== undefined) {
    throw new Failure(
      "cannot use both a base folder and a working directory: the first is for making the second",
    );
  }
}
