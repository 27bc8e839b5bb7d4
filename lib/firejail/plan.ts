import { dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { SYSTEM_PATH } from "../linux/find_program.ts";
import { stat } from "../linux/stat.ts";
import { ALWAYS_CONFINE, type Host } from "./host.ts";
import { findObstacles } from "./obstacles.ts";
import { packCommand } from "./pack_command.ts";
import { type Launch, OVERFLOW_PROFILE, type Sandbox } from "./sandbox.ts";
import { isLiteral } from "./spelling.ts";
import { type Directive, planWalls } from "./walls.ts";

const MAX_ARGUMENTS = 127;
const MAX_ARGUMENT_BYTES = 4127;
const MAX_VARIABLES = 255;

/**
 * The variables that the C library takes out of a setuid program's environment. They travel as options, which also
 * keeps them from acting on firejail itself when root runs it.
 */
const STRIPPED = new RegExp(
  "^(?:LD_.*|MALLOC_.*|TMPDIR|TZDIR|LOCPATH|NLSPATH|NIS_PATH|GCONV_PATH|GETCONF_DIR|GLIBC_TUNABLES|HOSTALIASES" +
    "|LOCALDOMAIN|RES_OPTIONS|RESOLV_HOST_CONF)$",
);

/** What `privileges: "none"` stands for. */
export const NO_PRIVILEGES: readonly Directive[] = [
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

/** A directive as an option. */
export function flag([name, value]: Directive): string {
  return value === undefined ? `--${name}` : `--${name}=${value}`;
}

function fits(words: readonly string[], options: number): boolean {
  return words.length + options <= MAX_ARGUMENTS - 2 &&
    words.every((word) => word && encode(word).length <= MAX_ARGUMENT_BYTES);
}

/** A command as firejail can take it after that many options, with the variables that this needs. */
export function fitCommand(
  command: readonly string[],
  options: number,
  envProgram?: string,
): { command: readonly string[]; env: Record<string, string> } {
  return fits(command, options) ? { command, env: {} } : packCommand(command, envProgram);
}

/** Refuses more variables than firejail takes. */
export function requireEnvironment(env: Record<string, string>): Record<string, string> {
  const count = Object.keys(env).length;
  if (count > MAX_VARIABLES) {
    throw new Failure(
      `cannot pass ${count} environment variables: firejail takes ${MAX_VARIABLES}`,
    );
  }
  return env;
}

function validate({ command, profiles = [], env = {}, network, privileges }: Sandbox): void {
  // Firejail would start a shell for no program, read a dash as an option, and run what follows "--" through a shell.
  if (!command[0] || command[0].startsWith("-")) {
    throw new Failure(`cannot run ${quote(command[0] ?? "")}: no program`);
  }
  for (const profile of profiles) {
    const refuse = (why: string) => new Failure(`cannot use the profile ${quote(profile)}: ${why}`);
    if (!profile.startsWith("/") || !isLiteral(profile)) {
      throw refuse("firejail needs a plain, absolute path");
    }
    if (stat(profile)?.kind !== "file") throw refuse("there is no such file");
  }
  if (profiles.length === 0 && (network === "profile" || privileges === "profile")) {
    throw new Failure(
      "cannot leave the network or privileges to a profile: the sandbox names none",
    );
  }
  for (const name of Object.keys(env)) {
    if (!/^[^=\0]+$/.test(name)) {
      throw new Failure(`cannot set the variable ${quote(name)}: that is no name`);
    }
  }
}

/** Turns a sandbox into firejail's command line, or throws a `Failure` if this host cannot give all that it asks. */
export function planLaunch(sandbox: Sandbox, host: Host): Launch {
  validate(sandbox);
  const { before, after } = planWalls(sandbox, host);
  requireUsable(host);

  const { profiles = [], command } = sandbox;
  const { home, name } = host.user;
  const variables = Object.entries({
    PATH: SYSTEM_PATH,
    HOME: home,
    USER: name,
    LOGNAME: name,
    TMPDIR: `${home}/.cache`,
    ...host.runtimeDir && { XDG_RUNTIME_DIR: host.runtimeDir },
    ...sandbox.env,
  });
  // For a linked home, the walls hold the profiles' lines, and not every line has a form as an option.
  const holdsProfiles = host.linkedHome !== undefined && profiles.length > 0;
  const head = [
    ...ALWAYS,
    ...sandbox.lingers ? [] : [["deterministic-shutdown"] as const],
    ...variables.filter(([name]) => STRIPPED.test(name)).map((
      pair,
    ): Directive => ["env", pair.join("=")]),
    ["private-cwd", home] as const,
    ...sandbox.network === "host" || sandbox.network === "profile"
      ? []
      : [["net", "none"] as const],
    ...sandbox.shareIpc ? [["ignore", "ipc-namespace"] as const] : [],
    ...sandbox.privileges === "profile"
      ? []
      : NO_PRIVILEGES.filter(([name]) => !sandbox.shareIpc || name !== "ipc-namespace"),
    ...Object.entries(sandbox.limits ?? {}).filter(([, value]) => value !== undefined)
      .map(([name, value]): Directive => [LIMITS[name], String(value)]),
    ...sandbox.descriptors?.length ? [["keep-fd", sandbox.descriptors.join()] as const] : [],
    ...before,
    ...holdsProfiles ? [] : profiles.map((profile): Directive => ["profile", profile]),
  ].map(flag);
  const packed = fitCommand(command, head.length + 1);
  const overflows = holdsProfiles || !fits(packed.command, head.length + after.length);
  const paths = overflows ? [OVERFLOW_PROFILE] : after.map(flag);

  const env = requireEnvironment({
    ...Object.fromEntries(variables.filter(([name]) => !STRIPPED.test(name))),
    ...packed.env,
    ...ALWAYS_CONFINE,
  });
  // Given no profile, firejail would pick one by the program's name.
  const noProfile = profiles.length === 0 && !overflows ? ["--noprofile"] : [];
  return {
    argv: [host.firejail!.path, ...noProfile, ...head, ...paths, ...packed.command],
    env,
    // Firejail looks for includes in the working directory, which may be a download folder.
    cwd: profiles.length > 0 ? dirname(profiles.at(-1)!) : "/",
    ...overflows && { overflow: after.map((directive) => directive.join(" ") + "\n").join("") },
  };
}

/** Throws a `Failure` for the first thing on this host that keeps a sandbox from being built in full. */
export function requireUsable(host: Host): void {
  const [obstacle] = findObstacles(host);
  if (obstacle) throw new Failure(`cannot build the sandbox: ${obstacle.problem}; ${obstacle.fix}`);
}
