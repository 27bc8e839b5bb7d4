import { dirname } from "@std/path/posix";
import { Failure } from "../failure.ts";
import { isWithin } from "../linux/files.ts";
import { SYSTEM_PATH } from "../linux/find_program.ts";
import { fitCommand, fits, requireEnvironment } from "./capacity.ts";
import { type Directive, each, flag, setVariables } from "./directive.ts";
import { ALWAYS_CONFINE, type Host } from "./host.ts";
import { findObstacles } from "./obstacles.ts";
import type { KeptPrivileges } from "./others_files.ts";
import { type Launch, OVERFLOW_PROFILE, type Sandbox } from "./sandbox.ts";
import { validateSandbox } from "./validate_sandbox.ts";
import { planWalls } from "./walls.ts";

type Variables = Record<string, string>;

/**
 * The variables that the C library takes out of a setuid program's environment. They travel as
 * options, which also keeps them from acting on firejail itself when root runs it.
 */
export const STRIPPED_VARIABLE: RegExp = new RegExp(
  "^(?:LD_.*|MALLOC_.*|TMPDIR|TZDIR|LOCPATH|NLSPATH|NIS_PATH|GCONV_PATH|GETCONF_DIR" +
    "|GLIBC_TUNABLES|HOSTALIASES|LOCALDOMAIN|RES_OPTIONS|RESOLV_HOST_CONF)$",
);

/** What `privileges: "none"` stands for. */
const NO_PRIVILEGES: readonly Directive[] = [
  ["caps.drop", "all"],
  ["nonewprivs"],
  ["noroot"],
  ["nogroups"],
  ["seccomp"],
  ["restrict-namespaces"],
  ["ipc-namespace"],
  ["dbus-user", "none"],
  ["dbus-system", "none"],
  ["private-dev"],
  ["no3d"],
  ["nodvd"],
  ["noinput"],
  ["nosound"],
  ["notv"],
  ["nou2f"],
  ["novideo"],
];

/** The directive for each of a sandbox's `limits`. */
const LIMITS: Readonly<Record<string, string>> = {
  memory: "rlimit-as",
  cpuSeconds: "rlimit-cpu",
  fileSize: "rlimit-fsize",
  processes: "rlimit-nproc",
};

const ALWAYS: readonly Directive[] = [
  ["quiet"],
  // Without this, the status is that of whichever process ends last.
  ["deterministic-exit-code"],
  // /var is emptied anyway, and firejail's own /var/tmp would cover a file that is granted there.
  ["keep-var-tmp"],
];

/**
 * Evince does not offer to save beside a file whose path begins as `TMPDIR` does. The same folder
 * is spelt otherwise if it holds one that is meant for saving.
 */
function temporaryFolder({ write = [] }: Sandbox, home: string): string {
  const cache = `${home}/.cache`;
  return write.some((path) => isWithin(path, cache)) ? `${cache}/.` : cache;
}

/** All of the program's variables. */
export function programVariables(sandbox: Sandbox, { user, runtimeDir }: Host): Variables {
  const defaults: Variables = {
    PATH: SYSTEM_PATH,
    HOME: user.home,
    USER: user.name,
    LOGNAME: user.name,
    TMPDIR: temporaryFolder(sandbox, user.home),
  };
  if (runtimeDir) defaults.XDG_RUNTIME_DIR = runtimeDir;
  return { ...defaults, ...sandbox.env };
}

/** The program's variables, by the way in which they reach it. */
function planVariables(
  sandbox: Sandbox,
  host: Host,
): { asOptions: Variables; inherited: Variables } {
  const all = Object.entries(programVariables(sandbox, host));
  return {
    asOptions: Object.fromEntries(all.filter(([name]) => STRIPPED_VARIABLE.test(name))),
    inherited: Object.fromEntries(all.filter(([name]) => !STRIPPED_VARIABLE.test(name))),
  };
}

/** `NO_PRIVILEGES`, but for what the sandbox has to keep. */
function dropPrivileges(
  { shareIpc }: Sandbox,
  { groups, capabilities }: KeptPrivileges,
): Directive[] {
  const waived: string[] = shareIpc ? ["ipc-namespace"] : [];
  const instead: Directive[] = [];

  // The user namespace of `noroot` knows no other user, and none of the user's further groups.
  if (groups) waived.push("noroot", "nogroups");
  if (capabilities.length > 0) {
    waived.push("noroot", "caps.drop");
    instead.push(["caps.keep", capabilities.join()]);
  }
  return [...instead, ...NO_PRIVILEGES.filter(([name]) => !waived.includes(name))];
}

/** All that a sandbox restricts besides files: network, privileges, resources and descriptors. */
function planRestrictions(sandbox: Sandbox, kept: KeptPrivileges): Directive[] {
  const { network, privileges, shareIpc, limits, descriptors } = sandbox;
  const directives: Directive[] = [];

  if (network !== "host" && network !== "profile") directives.push(["net", "none"]);

  if (shareIpc) directives.push(["ignore", "ipc-namespace"]);
  if (privileges !== "profile") directives.push(...dropPrivileges(sandbox, kept));

  for (const [name, value] of Object.entries(limits ?? {})) {
    if (value !== undefined) directives.push([LIMITS[name], String(value)]);
  }
  if (descriptors?.length) directives.push(["keep-fd", descriptors.join()]);
  return directives;
}

function asProfileText(directives: readonly Directive[]): string {
  return directives.map((directive) => `${directive.join(" ")}\n`).join("");
}

/**
 * Turns a sandbox into firejail's command line.
 *
 * @throws {Failure} If the sandbox is not valid, a path cannot be shown as asked, or this host
 * cannot give all that it asks.
 *
 * @example A sandbox has no network unless it asks
 * ```ts
 * import { inspectHost, planLaunch } from "./firedoor/lib/mod.ts";
 *
 * const { argv } = planLaunch({ command: ["wc", "-l", "/etc/hosts"] }, inspectHost());
 * console.log(argv.includes("--net=none")); // true
 * ```
 */
export function planLaunch(sandbox: Sandbox, host: Host): Launch {
  validateSandbox(sandbox);
  const walls = planWalls(sandbox, host);
  requireUsable(host);

  const { profiles = [], workIn = host.user.home } = sandbox;
  const variables = planVariables(sandbox, host);
  // For a linked home, the walls hold the profiles' lines, and not every line has a form as an
  // option.
  const wallsHoldProfiles = host.linkedHome !== undefined && profiles.length > 0;

  const head = [...ALWAYS];
  if (!sandbox.lingers) head.push(["deterministic-shutdown"]);
  head.push(...setVariables(variables.asOptions), ["private-cwd", workIn]);
  head.push(...planRestrictions(sandbox, walls.kept), ...walls.before);
  if (!wallsHoldProfiles) head.push(...each("profile", profiles));

  // The rest of the walls can shrink to one option, which names a profile that holds them.
  const fitted = fitCommand(sandbox.command, head.length + 1);
  const overflows = wallsHoldProfiles || !fits(fitted.command, head.length + walls.after.length);
  const tail = overflows ? [OVERFLOW_PROFILE] : walls.after.map(flag);
  // Given no profile, firejail would pick one by the program's name.
  const noProfile = profiles.length === 0 && !overflows ? ["--noprofile"] : [];

  const launch: Launch = {
    argv: [host.firejail!.path, ...noProfile, ...head.map(flag), ...tail, ...fitted.command],
    env: requireEnvironment({ ...variables.inherited, ...fitted.env, ...ALWAYS_CONFINE }),
    // Firejail looks for includes in the working directory, which may be a download folder.
    cwd: profiles.length > 0 ? dirname(profiles.at(-1)!) : "/",
  };
  if (overflows) launch.overflow = asProfileText(walls.after);
  return launch;
}

/**
 * Throws a `Failure` for the first thing on this host that keeps a sandbox from being built in
 * full.
 */
export function requireUsable(host: Host): void {
  const [obstacle] = findObstacles(host);
  if (obstacle) throw new Failure(`cannot build the sandbox: ${obstacle.problem}; ${obstacle.fix}`);
}
