import { encode } from "../linux/bytes.ts";
import { type Descriptor, memoryFile } from "../linux/descriptor.ts";
import { capture, type Child, exec, type Invocation, spawn, type Streams } from "../linux/process.ts";
import { type Launch, OVERFLOW_PROFILE } from "./sandbox.ts";

/** Firejail holds the descriptors in `keep` for as long as the sandbox lives, and closes them for the program. */
function withInvocation<T>(launch: Launch, keep: readonly Descriptor[], start: (invocation: Invocation) => T): T {
  if (launch.overflow === undefined) return start({ ...launch, keep });
  using profile = memoryFile("firedoor.profile", encode(launch.overflow));
  const argv = launch.argv.with(launch.argv.indexOf(OVERFLOW_PROFILE), `--profile=/proc/self/fd/${profile.fd}`);
  return start({ ...launch, argv, keep: [...keep, profile] });
}

/** Replaces this process with the sandbox. */
export function execLaunch(launch: Launch): never {
  return withInvocation(launch, [], exec);
}

/** Starts the sandbox as a child. It holds the locks of `keep` while it lives, even if this process dies first. */
export function spawnLaunch(launch: Launch, streams: Streams = {}, keep: readonly Descriptor[] = []): Child {
  return withInvocation(launch, keep, (invocation) => spawn(invocation, streams));
}

/** Runs the sandbox to its end, and gives its stdout and stderr as one text. */
export function captureLaunch(launch: Launch): { status: number; output: string } {
  return withInvocation(launch, [], capture)();
}
