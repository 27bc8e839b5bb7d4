import { encode } from "../linux/bytes.ts";
import { type Descriptor, memoryFile } from "../linux/descriptor.ts";
import {
  capture,
  type Child,
  exec,
  type Invocation,
  spawn,
  type Streams,
} from "../linux/process.ts";
import { type Launch, OVERFLOW_PROFILE } from "./sandbox.ts";
import { needsStandIn, takeStandIn, withStandIn } from "./stand_ins.ts";

/**
 * Firejail holds the descriptors in `keep` for as long as the sandbox lives, and closes them for
 * the program.
 */
function withInvocation<T>(
  launch: Launch,
  keep: readonly Descriptor[],
  start: (invocation: Invocation) => T,
): T {
  using held = new DisposableStack();
  const kept = [...keep];
  let argv: string[] = launch.argv;

  if (launch.overflow !== undefined) {
    const profile = held.use(memoryFile("firedoor.profile", encode(launch.overflow)));
    argv = argv.with(argv.indexOf(OVERFLOW_PROFILE), `--profile=/proc/self/fd/${profile.fd}`);
    kept.push(profile);
  }
  if (needsStandIn(argv)) {
    const standIn = held.use(takeStandIn());
    argv = withStandIn(argv, standIn.name);
    kept.push(standIn);
  }
  return start({ ...launch, argv, keep: kept });
}

/**
 * Replaces this process with the sandbox.
 *
 * @throws {Failure} If firejail cannot be started.
 *
 * @example End as a sandboxed program
 * ```ts
 * import { execLaunch, inspectHost, planLaunch } from "./firedoor/lib/mod.ts";
 *
 * execLaunch(planLaunch({ command: ["echo", "inside"] }, inspectHost())); // inside
 * ```
 */
export function execLaunch(launch: Launch): never {
  return withInvocation(launch, [], exec);
}

/**
 * Starts the sandbox as a child. It holds the locks of `keep` while it lives, even if this process
 * dies first.
 *
 * @throws {Failure} If firejail cannot be started. What goes wrong after that is in the child's
 * status.
 *
 * @example Wait for a sandboxed program
 * ```ts
 * import { inspectHost, planLaunch, spawnLaunch } from "./firedoor/lib/mod.ts";
 *
 * const launch = planLaunch({ command: ["sh", "-c", "exit 3"] }, inspectHost());
 * console.log(await spawnLaunch(launch).status); // 3
 * ```
 */
export function spawnLaunch(
  launch: Launch,
  streams: Streams = {},
  keep: readonly Descriptor[] = [],
): Child {
  return withInvocation(launch, keep, (invocation) => spawn(invocation, streams));
}

/** Starts the sandbox. The returned function waits for it, and gives what `captureLaunch` does. */
export function startCapture(launch: Launch): () => { status: number; output: string } {
  return withInvocation(launch, [], capture);
}

/** Runs the sandbox to its end, and gives its stdout and stderr as one text. */
export function captureLaunch(launch: Launch): { status: number; output: string } {
  return startCapture(launch)();
}
