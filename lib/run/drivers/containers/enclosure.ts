// A container that runs. Its processes are not below ours, but they are the user's own, so they are
// found by the container's name and signalled as those of any sandbox.

import { endProcesses } from "../../../firejail/shut_down.ts";
import { encode } from "../../../linux/bytes.ts";
import { memoryFile } from "../../../linux/descriptor.ts";
import { readDir } from "../../../linux/files.ts";
import { spawn } from "../../../linux/process.ts";
import * as proc from "../../../linux/process_tree.ts";
import { waitUntil } from "../../../linux/wait.ts";
import type { Enclosure, Wiring } from "../driver.ts";
import { type Container, type Engine, engineInvocation } from "./engine.ts";
import { seccompProfile } from "./filter.ts";
import type { ContainerLaunch } from "./plan.ts";

/** The place of the container's name in `/bin/sh -c SCRIPT NAME`. */
const NAME_AT = 3;

/** How long an engine may take to notice that its container has ended. */
const EXIT_MS = 3000;

/** The container's first process, unless it has ended. */
export function firstProcessOf({ name, uid }: Pick<Container, "name" | "uid">): number | undefined {
  return readDir("/proc").map(Number).find((pid) => {
    const hasName = pid > 0 && proc.argumentsOf(pid)[NAME_AT] === name;
    return hasName && proc.ownerOf(pid) === uid && proc.namespaceIdsOf(pid).at(-1) === 1;
  });
}

/** Has the engine end the container, which works even if its processes cannot be found. */
function removeByEngine({ program, name }: Container): void {
  const invocation = { ...engineInvocation([program, "rm", "--force", name]), detached: true };
  spawn(invocation, { stdin: "null", stdout: "null", stderr: "null" });
}

/**
 * Starts a container. If this process is killed, the watchdog kills the keeper's children, upon
 * which the keeper removes the container. The keeper holds the locks until then.
 */
export function startContainer(launch: ContainerLaunch, wiring: Wiring, engine: Engine): Enclosure {
  const { passed, messages, locks, watchdog } = wiring;
  const { container } = launch;

  using filter = memoryFile("the system call filter", encode(seccompProfile()));
  const keeper = spawn(
    { ...launch, keep: locks, detached: true, closesOthers: true },
    { stdin: filter, stdout: messages, stderr: messages, passed },
  );

  // If Podman is killed while it starts a container, its helpers can be left waiting for ever.
  if (engine.reportsDirectly) watchdog.guardStart(keeper.pid);
  else watchdog.guard(keeper.pid);

  let hasExited: boolean = false;
  const exited = keeper.status.finally(() => {
    hasExited = true;
  });

  const kill = async () => {
    const first = firstProcessOf(container);
    if (first) proc.signalProcess(first, "SIGKILL");
    if (!await waitUntil(() => hasExited, EXIT_MS)) removeByEngine(container);
  };

  return {
    exited,
    noteStarted: () => watchdog.guard(keeper.pid),
    kill,
    shutDown: (graceMs, hasEnded) =>
      endProcesses(firstProcessOf(container), { graceMs, hasEnded, kill }),
    program() {
      const first = firstProcessOf(container);
      return first === undefined ? undefined : proc.childrenOf(first)[0];
    },
    hasLost: () => false,
  };
}
