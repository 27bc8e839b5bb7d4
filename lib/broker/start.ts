// Starts a target, and follows it until the caller can be answered.

import { basename } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { findSandbox, sandboxedProgram } from "../firejail/running.ts";
import { planJoin, planProfileLaunch } from "../firejail/profile_launch.ts";
import { installedCommand, sandboxParts } from "../shared/installation/location.ts";
import type { Child, Invocation } from "../linux/process.ts";
import { childrenOf, signalProcess } from "../linux/process_tree.ts";
import { environment } from "../linux/self.ts";
import type { AppRequest } from "./app.ts";
import type { Call } from "./connection.ts";
import { narrowDisplay, withoutConnection } from "./display.ts";
import type { Target } from "./targets.ts";

/** How many launches have led to this broker. The app can read it, and cannot change its broker's. */
export const DEPTH_VARIABLE = "FIREDOOR_DEPTH";

/** The first argument of a broker that another has started. `AppRequest.handed` follows, as JSON. */
export const HANDED_FLAG = "--as-target";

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
  handed?: AppRequest["handed"];
  /** Whether it goes to the sandbox in which it already runs, if there is one. Default: false. */
  mayJoin?: boolean;
}

/** How to start a target. */
export function planTarget(
  target: Target,
  args: readonly string[],
  { host, cleanup, handed, mayJoin }: TargetOptions,
): Invocation & { joins?: true } {
  const { program, profile } = target;
  const inherited = targetEnvironment();
  const sandbox = {
    command: [program, ...args],
    profile,
    inherited,
    cwd: "/",
    envProgram: sandboxParts().env,
  };
  // A process that root adds to a sandbox gets none of its filters.
  const joins = mayJoin && target.isOwn && host.user.uid !== 0 &&
    host.config.settings.get("join")?.value !== "no";
  const running = joins ? findSandbox(profile, host.user.uid) : undefined;
  if (running) return { ...planJoin(running, sandbox, host), joins: true };
  if (target.hasRules) {
    const argv = [
      installedCommand("broker"),
      HANDED_FLAG,
      JSON.stringify(handed ?? null),
      "--",
      ...sandbox.command,
    ];
    return { argv, env: inherited, cwd: "/" };
  }
  const shown = handed ? [handed.folder] : [];
  const usual = {
    ...sandbox,
    letIn: handed?.needsWhitelist ? shown : [],
    readOnly: shown,
    workIn: handed?.workIn,
  };
  const narrowed = narrowDisplay(usual, {
    ...target.confinement,
    name: basename(program),
    host,
    cleanup,
  });
  return { ...planProfileLaunch(narrowed.sandbox, host), keep: narrowed.keep };
}

/** The child is firejail, or a command of ours that has started one. */
function programOf({ pid }: Child): number | undefined {
  return [pid, ...childrenOf(pid)].map(sandboxedProgram).find(Boolean);
}

/** Resolves once the program runs, with undefined, or once the child has ended, with its status. */
async function whenStarted(child: Child, patience: number): Promise<number | undefined> {
  for (const deadline = performance.now() + patience; performance.now() < deadline;) {
    let timer;
    const status = await Promise.race([
      child.status,
      new Promise<undefined>((resolve) => timer = setTimeout(() => resolve(undefined), 15)),
    ]);
    clearTimeout(timer);
    if (status !== undefined || programOf(child)) return status;
  }
}

/** Waits until the program runs, and throws if its sandbox has failed first. */
export async function requireStarted(
  child: Child,
  name: string,
  hasJoined: boolean = false,
): Promise<void> {
  // What joins a sandbox is no child of that sandbox's first process.
  const status = await whenStarted(child, hasJoined ? 500 : 30_000);
  if (status) {
    throw new Failure(
      `${quote(name)} or its sandbox ended at once with status ${status}; try it from a terminal`,
    );
  }
}

/** Passes the caller's signals on to the program, and gives its status. */
export function relayUntilEnd(child: Child, call: Call): Promise<number> {
  const relay = async (signal: Deno.Signal) => {
    if (!programOf(child)) await whenStarted(child, 30_000);
    const program = programOf(child);
    if (program) signalProcess(program, signal);
  };
  call.onSignal = relay;
  call.signals.forEach(relay);
  return child.status;
}
