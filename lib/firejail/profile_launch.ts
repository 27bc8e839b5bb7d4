// A program's usual sandbox: what its profile says, with a few additions, and none of the walls of
// plan.ts.

import { argumentsOf } from "../linux/process_tree.ts";
import { fitCommand, requireEnvironment } from "./capacity.ts";
import { type Directive, each, flag, setVariables } from "./directive.ts";
import { ALWAYS_CONFINE, type Host } from "./host.ts";
import { type Launch, OVERFLOW_PROFILE } from "./sandbox.ts";
import { looseGlob, requireLiteral } from "./spelling.ts";

/** A program under a profile. */
export interface ProfileSandbox {
  /** The program's absolute path, then its arguments. */
  command: readonly string[];
  /** The profile's absolute path. */
  profile: string;
  /** Firejail's own environment, which the program inherits. */
  inherited: Readonly<Record<string, string>>;
  /** Where firejail starts, and looks for includes. */
  cwd: string;
  /** A copy of `env` that the sandbox can run, for a command that firejail cannot take as it is. */
  envProgram?: string;
  /** Variables that hold whatever the profile sets. */
  env?: Readonly<Record<string, string>>;
  /**
   * Paths to let into folders that the profile empties. In any other folder, that would hide the
   * rest.
   */
  letIn?: readonly string[];
  /** Folders that cannot be renamed or removed, the outermost first. They must be the user's. */
  pinned?: readonly string[];
  readOnly?: readonly string[];
  /** Folders that stay writable, whatever the profile makes read-only around them. */
  writable?: readonly string[];
  hide?: readonly string[];
  /** Folders whose entries the profile's blacklists leave alone. */
  spare?: readonly string[];
  /** The program's working directory, whatever the profile says. */
  workIn?: string;
  /** The descriptors above 2 that the program inherits. */
  descriptors?: readonly number[];
}

/** A program, for a sandbox whose profile is not named by a path. */
type Program = Omit<ProfileSandbox, "profile">;

function toLaunch(directives: readonly Directive[], program: Program, host: Host): Launch {
  const fitted = fitCommand(program.command, directives.length, program.envProgram);
  return {
    argv: [host.firejail!.path, ...directives.map(flag), ...fitted.command],
    env: requireEnvironment({ ...program.inherited, ...fitted.env, ...ALWAYS_CONFINE }),
    cwd: program.cwd,
  };
}

/**
 * Turns that sandbox into firejail's command line. The caller has checked the host with
 * `requireUsable`.
 */
export function planProfileLaunch(sandbox: ProfileSandbox, host: Host): Launch {
  const { profile, env = {}, pinned = [], workIn } = sandbox;
  const { letIn = [], readOnly = [], writable = [], hide = [], spare = [] } = sandbox;
  requireLiteral([profile, ...letIn, ...writable, ...spare]);
  if (workIn) requireLiteral([workIn]);

  const readOnlyLines = each("read-only", readOnly.map(looseGlob));
  // This leaves a mount point that is as writable as before.
  const pinLines = pinned.map(looseGlob).flatMap((folder): Directive[] => [
    ["read-only", folder],
    ["read-write", folder],
  ]);
  const directives: Directive[] = [
    ["quiet"],
    ["deterministic-exit-code"],
    ...each("keep-fd", sandbox.descriptors?.map(String) ?? []),
    ...each("noblacklist", spare.map((folder) => `${folder}/*`)),
    ...each("whitelist", letIn),
    // These come first, where the profile's ignore lines cannot reach them.
    ...pinLines,
    ...readOnlyLines,
    ...each("blacklist", hide.map(looseGlob)),
    ["profile", profile],
    // Again, since what follows a read-only may undo it.
    ...readOnlyLines,
    ...each("read-write", writable),
    ...setVariables(env),
  ];
  if (workIn) directives.push(["private-cwd", workIn]);

  return toLaunch(directives, sandbox, host);
}

/** The Wayland socket that a running firejail was told to give its program. */
function waylandSocketOf(firejail: number): string | undefined {
  const prefix = flag(["env", "WAYLAND_DISPLAY="]);
  const option = argumentsOf(firejail).find((word) => word.startsWith(prefix));
  return option?.slice(prefix.length);
}

/**
 * Runs the command in the sandbox of the firejail with that id, on the Wayland socket that this was
 * given.
 */
export function planJoin(firejail: number, program: Program, host: Host): Launch {
  const inherited = { ...program.inherited };
  const socket = waylandSocketOf(firejail);
  if (socket) inherited.WAYLAND_DISPLAY = socket;

  // Firejail reads no option after this one.
  const join: Directive = ["join", String(firejail)];
  const directives: Directive[] = [["quiet"], ...setVariables(program.env ?? {}), join];
  return toLaunch(directives, { ...program, inherited }, host);
}

/** Has a join leave root the capability `dac_override`, which firejail would take from it. */
export function withAllCapabilities(join: Launch): Launch {
  return { ...join, argv: join.argv.toSpliced(1, 0, "--noprofile") };
}

/** Runs the command under a profile that is a text, and no file. */
export function planTrialLaunch(text: string, program: Program, host: Host): Launch {
  const [, overflowPath] = OVERFLOW_PROFILE.split("=");
  const launch = toLaunch([["quiet"], ["profile", overflowPath]], program, host);
  return { ...launch, overflow: text };
}

/** Runs the command with no profile. That is less than an empty one: root keeps `dac_override`. */
export function planBareLaunch(
  directives: readonly Directive[],
  program: Program,
  host: Host,
): Launch {
  return toLaunch([["quiet"], ["noprofile"], ...directives], program, host);
}
