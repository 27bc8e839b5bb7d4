import { Failure } from "../failure.ts";
import type { DriverName } from "./drivers/names.ts";

/**
 * What a command may do. By default it has no network, sees the operating system and none of the
 * user's files, has a minimal environment, and works in a fresh folder that is removed afterwards.
 */
export interface Policy {
  /** What builds the walls. No other is ever taken in its place. Default: `"firejail"`. */
  driver?: DriverName;
  /** The image that `"podman"` and `"docker"` run it in. It is pulled if it is missing. */
  image?: string;
  /** Files and folders to show read-only, each at its real path. Default: none. */
  read?: readonly string[];
  /** Files and folders to show writable. A missing file is made. Default: none. */
  write?: readonly string[];
  /** Where the working directory is made. Default: `/tmp`. */
  baseDir?: string;
  /** A granted folder to work in, in place of a fresh one. */
  cwd?: string;
  /** Whether it gets a private, writable `/tmp`, which is thrown away. Default: false. */
  tmp?: boolean;
  /** How many bytes that may hold. Default: 1 GiB. */
  tmpSize?: number;
  /** The account that it runs as. Only root can name another. Default: the caller's. */
  user?: string;
  /** Whether it shares the host's network. Default: false. */
  net?: boolean;
  /**
   * Each `HOST[:PORT]` that it may reach through a proxy. With an empty list, the proxy refuses
   * all. Default: no proxy.
   */
  allowHosts?: readonly string[];
  /** Variables to set. Default: none. */
  env?: Readonly<Record<string, string>>;
  /** Whether it gets this process's variables, but no loader hook or credential. Default: false. */
  inheritEnv?: boolean;
  /** The wall time after which it is ended. Default: none. */
  timeoutMs?: number;
  /** The time without output after which it is ended. Default: none. */
  idleTimeoutMs?: number;
  /** The time between TERM and KILL. Default: 2000. */
  killAfterMs?: number;
  /** The address space of each process, in bytes. Default: no limit. */
  memory?: number;
  /**
   * The memory that all its processes and throwaway folders use together, in bytes. Beyond it, they
   * are killed. Default: no limit.
   */
  totalMemory?: number;
  /** The CPU time of each process, in whole seconds. Default: no limit. */
  cpuSeconds?: number;
  /** The size of each file that it writes, in bytes. Default: no limit. */
  fileSize?: number;
  /** Its processes and threads at one time. The kernel cannot limit root's. Default: no limit. */
  processes?: number;
  /** A name that no two runs of this user hold at once. Default: none. */
  lock?: string;
  /** Whether the result says what was `blocked`. That allows nothing. Default: false. */
  explain?: boolean;
}

/** The time between TERM and KILL, unless the policy names one. */
export const DEFAULT_KILL_AFTER_MS = 2000;

/** A timer overflows beyond this. */
const LONGEST = 2 ** 31 - 1;

/** The values that a limit may have, and the words for a refusal. */
interface Range {
  what: string;
  least: number;
  most: number;
  inWords: string;
}

const RANGES = {
  timeoutMs: { what: "the timeout", least: 1, most: LONGEST, inWords: "from 1 ms to 24 days" },
  idleTimeoutMs: {
    what: "the idle timeout",
    least: 1,
    most: LONGEST,
    inWords: "from 1 ms to 24 days",
  },
  killAfterMs: {
    what: "the time before KILL",
    least: 0,
    most: LONGEST,
    inWords: "from 0 to 24 days",
  },
  memory: {
    what: "the memory limit",
    least: 8 << 20,
    most: 2 ** 53,
    inWords: "8M or more, since no program starts in less",
  },
  totalMemory: { what: "the total memory", least: 8 << 20, most: 2 ** 53, inWords: "8M or more" },
  cpuSeconds: {
    what: "the CPU time",
    least: 1,
    most: LONGEST,
    inWords: "a whole number of seconds, from 1",
  },
  tmpSize: { what: "the size of /tmp", least: 1 << 20, most: 2 ** 53, inWords: "1M or more" },
  fileSize: { what: "the file size", least: 1024, most: 2 ** 53, inWords: "1K or more" },
  processes: {
    what: "the number of processes",
    least: 1,
    most: 2 ** 22,
    inWords: "a whole number, from 1",
  },
} satisfies Record<string, Range>;

type Limit = keyof typeof RANGES;

const OTHER_KEYS = [
  "driver",
  "image",
  "read",
  "write",
  "baseDir",
  "cwd",
  "tmp",
  "user",
  "net",
  "allowHosts",
  "env",
  "inheritEnv",
  "lock",
  "explain",
];

function isKnownKey(key: string): boolean {
  return Object.hasOwn(RANGES, key) || OTHER_KEYS.includes(key);
}

function validateLimit(limit: Limit, value: number): void {
  const { what, least, most, inWords } = RANGES[limit];

  // Only milliseconds may have a fraction.
  const isInMs = limit.endsWith("Ms");
  const isInRange = value >= least && value <= most;
  if (isInRange && (isInMs || Number.isInteger(value))) return;

  const unit = isInMs ? " ms" : "";
  throw new Failure(`cannot use ${value}${unit} as ${what}: it must be ${inWords}`);
}

/**
 * Refuses a policy with a limit that is nonsense or useless, or with a key that would silently do
 * nothing.
 */
export function validatePolicy(policy: Policy, uid: number): void {
  const unknown = Object.keys(policy).find((key) => !isKnownKey(key));
  if (unknown) throw new Failure(`cannot use the policy: it has no key "${unknown}"`);

  for (const limit of Object.keys(RANGES) as Limit[]) {
    const value = policy[limit];
    if (value !== undefined) validateLimit(limit, value);
  }

  if (policy.processes !== undefined && uid === 0) {
    throw new Failure(
      "cannot limit the number of processes: the kernel exempts root; name another user to run it as",
    );
  }
  if (policy.tmpSize !== undefined && !policy.tmp) {
    throw new Failure("cannot use the size of /tmp: the command has no private /tmp; give it one");
  }
  if (policy.cwd !== undefined && policy.baseDir !== undefined) {
    throw new Failure(
      "cannot use both a base folder and a working directory: the first is for making the second",
    );
  }
}
