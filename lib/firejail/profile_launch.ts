// A program's usual sandbox: what its profile says, with a few additions, and none of the walls of plan.ts.

import { Failure, quote } from "../failure.ts";
import { argumentsOf } from "../linux/process_tree.ts";
import { ALWAYS_CONFINE, type Host } from "./host.ts";
import { fitCommand, flag, requireEnvironment } from "./plan.ts";
import { type Launch, OVERFLOW_PROFILE } from "./sandbox.ts";
import { isLiteral, looseGlob } from "./spelling.ts";
import type { Directive } from "./walls.ts";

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
  /** Paths to let into folders that the profile empties. In any other folder, that would hide the rest. */
  letIn?: readonly string[];
  readOnly?: readonly string[];
  hide?: readonly string[];
  /** Folders whose entries the profile's blacklists leave alone. */
  spare?: readonly string[];
  /** The program's working directory, whatever the profile says. */
  workIn?: string;
}

function launch(
  head: readonly Directive[],
  sandbox: Omit<ProfileSandbox, "profile">,
  host: Host,
): Launch {
  const flags = head.map(flag);
  const packed = fitCommand(sandbox.command, flags.length, sandbox.envProgram);
  const env = requireEnvironment({ ...sandbox.inherited, ...packed.env, ...ALWAYS_CONFINE });
  return { argv: [host.firejail!.path, ...flags, ...packed.command], env, cwd: sandbox.cwd };
}

/** Turns it into firejail's command line. The caller has checked the host with `requireUsable`. */
export function planProfileLaunch(sandbox: ProfileSandbox, host: Host): Launch {
  const { profile, env = {}, letIn = [], readOnly = [], hide = [], spare = [], workIn } = sandbox;
  const odd = [profile, ...letIn, ...spare, ...workIn ? [workIn] : []].find((path) =>
    !isLiteral(path)
  );
  if (odd !== undefined) {
    throw new Failure(`cannot use ${quote(odd)}: firejail refuses a character in that path`);
  }
  const each = (name: string, values: readonly string[]) =>
    values.map((value): Directive => [name, value]);
  // These come first, where the profile's ignore lines cannot reach them. What follows a read-only may undo it.
  const guards = [
    ...each("read-only", readOnly.map(looseGlob)),
    ...each("blacklist", hide.map(looseGlob)),
  ];
  return launch(
    [
      ["quiet"],
      ["deterministic-exit-code"],
      ...each("noblacklist", spare.map((folder) => `${folder}/*`)),
      ...each("whitelist", letIn),
      ...guards,
      ["profile", profile],
      ...guards.filter(([name]) => name === "read-only"),
      ...each("env", Object.entries(env).map((pair) => pair.join("="))),
      ...each("private-cwd", workIn ? [workIn] : []),
    ],
    sandbox,
    host,
  );
}

/** Runs the command in the sandbox of the firejail with that id, on the Wayland socket that this was given. */
export function planJoin(
  firejail: number,
  sandbox: Omit<ProfileSandbox, "profile">,
  host: Host,
): Launch {
  const prefix = flag(["env", "WAYLAND_DISPLAY="]);
  const socket = argumentsOf(firejail).find((word) => word.startsWith(prefix))?.slice(
    prefix.length,
  );
  const inherited = { ...sandbox.inherited, ...socket && { WAYLAND_DISPLAY: socket } };
  return launch([["quiet"], ["join", String(firejail)]], { ...sandbox, inherited }, host);
}

/** Runs the command under a profile that is a text, and no file. */
export function planTrialLaunch(
  text: string,
  sandbox: Omit<ProfileSandbox, "profile">,
  host: Host,
): Launch {
  return {
    ...launch([["quiet"], ["profile", OVERFLOW_PROFILE.split("=")[1]]], sandbox, host),
    overflow: text,
  };
}
