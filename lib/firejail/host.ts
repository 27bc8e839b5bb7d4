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
  /**
   * Whether `/dev/shm` holds a file named as JACK's are, which makes firejail share all of that
   * folder.
   */
  hasJack: boolean;
  /**
   * What this process itself runs in. `"container"` is any other process namespace than the
   * machine's own.
   */
  enclosure: "none" | "container" | "sandbox";
}

/**
 * Firejail takes a process namespace for a sandbox of its own, and then runs the program
 * unconfined, unless it is told that this is a container. With this set, it builds the sandbox or
 * fails. The program sees `container=firejail`.
 */
export const ALWAYS_CONFINE = { container: "lxc" } as const;

const INITIAL_PID_NAMESPACE = "pid:[4026531836]";
const CAP_SYS_ADMIN = 1 << 21;

/** Starts `firejail --version`, which answers while the caller goes on planning. */
function askForVersion(path: string, enclosure: Host["enclosure"]): Firejail["answer"] {
  // In a sandbox it would only crash.
  if (enclosure === "sandbox") return () => ({ status: 1, output: "" });

  const wait = capture({ argv: [path, "--version"], env: ALWAYS_CONFINE });
  let answer: ReturnType<typeof wait> | undefined;
  return () => {
    answer ??= wait();
    return answer;
  };
}

function findFirejail(
  override: string | undefined,
  enclosure: Host["enclosure"],
): Firejail | undefined {
  const found = override?.includes("/") ? override : findProgram(override ?? "firejail");
  if (!found || !isExecutable(found)) return undefined;

  // Under any other name, firejail acts as one of firecfg's links. The real path also survives a
  // change of directory.
  const real = realPath(found);
  const path = real.endsWith("/firejail") || !found.startsWith("/") ? real : found;

  const answer = askForVersion(path, enclosure);
  return { path, realPath: real, file: stat(real)!, answer };
}

function hasFirejailMarks(mounts: readonly Mount[]): boolean {
  return environment().container === "firejail" ||
    mounts.some(({ path }) => path === "/run/firejail/mnt");
}

/**
 * Bubblewrap, Flatpak and hardened systemd units all stop setuid programs from gaining privileges.
 */
function canHavePrivileges(uid: number): boolean {
  const { NoNewPrivs, CapEff } = processStatus();
  if (uid !== 0) return NoNewPrivs !== "1";

  const capabilities = parseInt(CapEff.slice(-8), 16);
  return (capabilities & CAP_SYS_ADMIN) !== 0;
}

function findEnclosure(uid: number, mounts: readonly Mount[]): Host["enclosure"] {
  const isNested = attempt(() => readLink("/proc/self/ns/pid")) !== INITIAL_PID_NAMESPACE;
  if (isNested && hasFirejailMarks(mounts)) return "sandbox";
  if (!canHavePrivileges(uid)) return "sandbox";
  return isNested ? "container" : "none";
}

function findRuntimeDir(uid: number): string | undefined {
  const path = `/run/user/${uid}`;
  return lstat(path)?.kind === "directory" ? path : undefined;
}

function listTopLevel(): string[] {
  const paths = readDir("/").sort().map((name) => `/${name}`);
  return paths.filter((path) => attempt(() => lstat(path))?.kind !== "link");
}

function hasJackFile(): boolean {
  const names = attempt(() => readDir("/dev/shm")) ?? [];
  return names.some((name) => name.startsWith("jack"));
}

/**
 * Looks at this machine. `FIREJAIL_BIN` names another firejail than the one on `PATH`.
 *
 * @throws {Failure} If the user has no account, or `firejail.config` cannot be read. A missing
 * firejail is left to `findObstacles`.
 *
 * @example Find firejail
 * ```ts
 * import { inspectHost } from "./firedoor/lib/mod.ts";
 *
 * console.log(inspectHost().firejail?.path); // /usr/bin/firejail
 * ```
 */
export function inspectHost(): Host {
  const firejailOverride = Deno.env.get("FIREJAIL_BIN") || undefined;
  const host = inspectHostWithoutFirejail();
  const firejail = findFirejail(firejailOverride, host.enclosure);
  return { ...host, firejail, firejailOverride, config: readFirejailConfig(firejail?.realPath) };
}

/** Looks at this machine as if it had no firejail, for a sandbox that another program builds. */
export function inspectHostWithoutFirejail(): Host {
  const account = currentAccount();
  const user = { ...account, home: attempt(() => realPath(account.home)) ?? account.home };

  const mounts = readMounts();
  const host: Host = {
    firejail: undefined,
    firejailOverride: undefined,
    config: { directory: "/etc/firejail", settings: new Map() },
    user,
    runtimeDir: findRuntimeDir(user.uid),
    topLevel: listTopLevel(),
    mounts,
    hasJack: hasJackFile(),
    enclosure: findEnclosure(user.uid, mounts),
  };
  if (user.home !== account.home) host.linkedHome = account.home;
  return host;
}
