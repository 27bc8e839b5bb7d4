// Starts a target, and follows it until the caller can be answered.

import { basename } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { findSandbox, sandboxedProgram } from "../firejail/running.ts";
import { planJoin, planProfileLaunch, type ProfileSandbox } from "../firejail/profile_launch.ts";
import { variablesOf } from "../shared/cli/variables.ts";
import { installedCommand, sandboxParts } from "../shared/installation/location.ts";
import type { Child, Invocation } from "../linux/process.ts";
import { childrenOf, signalProcess } from "../linux/process_tree.ts";
import { environment } from "../linux/self.ts";
import { waitUntil } from "../linux/wait.ts";
import type { Call } from "./call.ts";
import { narrowDisplay, withoutConnection } from "./display.ts";
import type { HandedFolder } from "./handover.ts";
import type { Target } from "./targets.ts";

/** How many launches have led to this broker. The app can read it, and not change it here. */
export const DEPTH_VARIABLE = "FIREDOOR_DEPTH";

/** The first argument of a broker that another has started. A `HandedFolder` follows, as JSON. */
export const HANDED_FLAG = "--as-target";

/** How long a sandbox is watched for its program to appear, in milliseconds. */
const START_PATIENCE = 30_000;
/** What joins a sandbox is no child of that sandbox's first process, so it never appears. */
const JOIN_PATIENCE = 500;

/** This broker's depth. */
export function chainDepth(): number {
  return Number(environment()[DEPTH_VARIABLE] ?? 0) || 0;
}

/** The environment of every target: the broker's own. */
export function targetEnvironment(): Record<string, string> {
  return {
    ...withoutConnection(environment()),
    [DEPTH_VARIABLE]: String(chainDepth() + 1),
    PWD: "/",
  };
}

/** What a target's start depends on. */
export interface TargetOptions {
  host: Host;
  /** Takes what has to go once the target has ended. */
  cleanup: DisposableStack;
  handed?: HandedFolder;
  /**
   * `NAME=VALUE` for the program. They are set inside its sandbox alone: outside, one such as
   * LD_PRELOAD would act on firejail or on a broker.
   */
  variables?: readonly string[];
  /** Whether it goes to the sandbox in which it already runs, if there is one. Default: false. */
  mayJoin?: boolean;
}

/** The sandbox in which the target already runs, if it can be joined. */
function sandboxToJoin({ profile, isOwn }: Target, host: Host): number | undefined {
  // A process that root adds to a sandbox gets none of its filters.
  const isRoot = host.user.uid === 0;
  const isForbidden = host.config.settings.get("join")?.value === "no";
  if (!isOwn || isRoot || isForbidden) return undefined;
  return findSandbox(profile, host.user.uid);
}

/** A target with rules of its own is started by a broker of its own. */
function planUnderBroker(
  { command, inherited, env = {} }: ProfileSandbox,
  handed?: HandedFolder,
): Invocation {
  const broker = [installedCommand("broker"), HANDED_FLAG, JSON.stringify(handed ?? null)];
  const variables = Object.entries(env).map(([name, value]) => `--env=${name}=${value}`);
  return { argv: [...broker, ...variables, "--", ...command], env: inherited, cwd: "/" };
}

/** How to start a target. */
export function planTarget(
  target: Target,
  args: readonly string[],
  { host, cleanup, handed, variables = [], mayJoin }: TargetOptions,
): Invocation & { joins?: true } {
  const { program, profile, confinement } = target;
  const sandbox: ProfileSandbox = {
    command: [program, ...args],
    profile,
    inherited: targetEnvironment(),
    env: variablesOf(variables),
    cwd: "/",
    envProgram: sandboxParts().env,
  };

  const running = mayJoin ? sandboxToJoin(target, host) : undefined;
  if (running) return { ...planJoin(running, sandbox, host), joins: true };
  if (target.hasRules) return planUnderBroker(sandbox, handed);

  const shown = handed ? [handed.folder] : [];
  const withFiles: ProfileSandbox = {
    ...sandbox,
    letIn: handed?.needsWhitelist ? shown : [],
    readOnly: shown,
    workIn: handed?.workIn,
  };
  const name = basename(program);
  const narrowed = narrowDisplay(withFiles, { ...confinement, name, host, cleanup });
  return { ...planProfileLaunch(narrowed.sandbox, host), keep: narrowed.keep };
}

/** The child is firejail, or a command of ours that has started one. */
function programOf({ pid }: Child): number | undefined {
  return [pid, ...childrenOf(pid)].map(sandboxedProgram).find(Boolean);
}

/** Waits until the program runs or the child has ended. Gives the child's status, if it has one. */
async function waitForProgram(child: Child, patience: number): Promise<number | undefined> {
  let status: number | undefined;
  child.status.then((ended) => {
    status = ended;
  });

  await waitUntil(() => status !== undefined || programOf(child), patience);
  return status;
}

/** Waits until the program runs, and throws if its sandbox has failed first. */
export async function requireStarted(
  child: Child,
  name: string,
  { hasJoined = false }: { hasJoined?: boolean } = {},
): Promise<void> {
  const status = await waitForProgram(child, hasJoined ? JOIN_PATIENCE : START_PATIENCE);
  if (status) {
    throw new Failure(
      `${quote(name)} or its sandbox ended at once with status ${status}; try it from a terminal`,
    );
  }
}

/** Passes the caller's signals on to the program, and gives its status. */
export function relayUntilEnd(child: Child, call: Call): Promise<number> {
  const relay = async (signal: Deno.Signal) => {
    if (!programOf(child)) await waitForProgram(child, START_PATIENCE);
    const program = programOf(child);
    if (program) signalProcess(program, signal);
  };

  call.onSignal = relay;
  call.signals.forEach(relay);
  return child.status;
}
