import { signalProcess } from "../linux/process_tree.ts";
import { waitUntil } from "../linux/wait.ts";
import { sandboxInit } from "./running.ts";
import { descendantsOf } from "./sandbox_processes.ts";

/** Kills every process of a sandbox. */
export function killSandbox(firejail: number): void {
  const init = sandboxInit(firejail);
  // With a process namespace's first process, the kernel kills all the others. If that is not found, firejail must.
  signalProcess(init ?? firejail, init ? "SIGKILL" : "SIGTERM");
}

/**
 * Ends a sandbox: TERM to every process in it, detached ones too, and KILL after `grace` milliseconds. Firejail's own
 * way takes a second at least and ten at most. Resolves once `hasEnded` says so.
 */
export async function shutDown(
  firejail: number,
  grace: number,
  hasEnded: () => boolean,
): Promise<void> {
  // Just after its start, firejail has not made the sandbox yet.
  await waitUntil(() => hasEnded() || sandboxInit(firejail), 2000);
  if (hasEnded()) return;
  const init = sandboxInit(firejail);
  for (const pid of init ? descendantsOf(init) : []) {
    signalProcess(pid, "SIGTERM");
    signalProcess(pid, "SIGCONT");
  }
  const isEmpty = () => !init || descendantsOf(init).length === 0;
  if (await waitUntil(() => hasEnded() || isEmpty(), grace) && await waitUntil(hasEnded, 300)) {
    return;
  }
  if (!hasEnded()) killSandbox(firejail);
  await waitUntil(hasEnded);
}
