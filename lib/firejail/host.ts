import { type Account, currentAccount } from "../linux/account.ts";
import { readDir, readLink, realPath } from "../linux/files.ts";
import { findProgram, isExecutable } from "../linux/find_program.ts";
import { attempt } from "../linux/libc.ts";
import { type Mount, readMounts } from "../linux/mounts.ts";
import { capture } from "../linux/process.ts";
import { environment, processStatus } from "../linux/self.ts";
import { lstat, type Stat, stat } from "../linux/stat.ts";
import { type FirejailConfig, readFirejailConfig } from "./config.ts";

/** An installed firejail. */
export interface Firejail {
  /** The path to start it by. */
  path: string;
  /** That path with symlinks resolved. */
  realPath: string;
  file: Stat;
  /** Waits for the answer to `--version`. */
  answer(): { status: number; output: string };
}

/** What a sandbox's plan depends on, of this machine and this user. */
export interface Host {
  firejail: Firejail | undefined;
  /** The value of `FIREJAIL_BIN`. */
  firejailOverride: string | undefined;
  config: FirejailConfig;
  /** Its `home` is the real path. */
  user: Account;
  /** The home folder as the user database names it, if that leads through a symlink. */
  linkedHome?: string;
  /** `/run/user/UID`, if there is one. */
  runtimeDir: string | undefined;
  /** The paths of the files and folders in `/`, without symlinks. */
  topLevel: string[];
  mounts: Mount[];
  /** Whether `/dev/shm` holds a file named as JACK's are, which makes firejail share all of that folder. */
  hasJack: boolean;
  /** What this process itself runs in. `"container"` is any other process namespace than the machine's own. */
  enclosure: "none" | "container" | "sandbox";
}

/**
 * Firejail takes a process namespace for a sandbox of its own, and then runs the program unconfined, unless it is told
 * that this is a container. With this set, it builds the sandbox or fails. The program sees `container=firejail`.
 */
export const ALWAYS_CONFINE = { container: "lxc" } as const;

const INITIAL_PID_NAMESPACE = "pid:[4026531836]";

function findFirejail(
  override: string | undefined,
  enclosure: Host["enclosure"],
): Firejail | undefined {
  const path = override?.includes("/") ? override : findProgram(override ?? "firejail");
  if (!path || !isExecutable(path)) return undefined;
  // Under any other name, firejail acts as one of firecfg's links. The real path also survives a change of directory.
  const real = realPath(path);
  const start = real.endsWith("/firejail") || !path.startsWith("/") ? real : path;
  // It answers while the caller goes on planning. In a sandbox it would only crash.
  const wait = enclosure === "sandbox"
    ? () => ({ status: 1, output: "" })
    : capture({ argv: [start, "--version"], env: ALWAYS_CONFINE });
  let answer: ReturnType<typeof wait> | undefined;
  return { path: start, realPath: real, file: stat(real)!, answer: () => answer ??= wait() };
}

function findEnclosure(uid: number, mounts: readonly Mount[]): Host["enclosure"] {
  const nested = attempt(() => readLink("/proc/self/ns/pid")) !== INITIAL_PID_NAMESPACE;
  if (
    nested &&
    (environment().container === "firejail" ||
      mounts.some(({ path }) => path === "/run/firejail/mnt"))
  ) {
    return "sandbox";
  }
  // Bubblewrap, Flatpak and hardened systemd units all stop setuid programs from gaining privileges.
  const { NoNewPrivs, CapEff } = processStatus();
  const CAP_SYS_ADMIN = 1 << 21;
  if (uid === 0 ? !(parseInt(CapEff.slice(-8), 16) & CAP_SYS_ADMIN) : NoNewPrivs === "1") {
    return "sandbox";
  }
  return nested ? "container" : "none";
}

/** Looks at this machine. `FIREJAIL_BIN` names another firejail than the one on `PATH`. */
export function inspectHost(): Host {
  const firejailOverride = Deno.env.get("FIREJAIL_BIN") || undefined;
  const account = currentAccount();
  const user = { ...account, home: attempt(() => realPath(account.home)) ?? account.home };
  const mounts = readMounts();
  const enclosure = findEnclosure(user.uid, mounts);
  const firejail = findFirejail(firejailOverride, enclosure);
  const runtimeDir = `/run/user/${user.uid}`;
  return {
    firejail,
    firejailOverride,
    config: readFirejailConfig(firejail?.realPath),
    user,
    ...user.home !== account.home && { linkedHome: account.home },
    runtimeDir: lstat(runtimeDir)?.kind === "directory" ? runtimeDir : undefined,
    topLevel: readDir("/").sort().map((name) => `/${name}`).filter((path) =>
      attempt(() => lstat(path))?.kind !== "link"
    ),
    mounts,
    hasJack: attempt(() => readDir("/dev/shm"))?.some((name) => name.startsWith("jack")) ?? false,
    enclosure,
  };
}
