import { signalProcess } from "../linux/process_tree.ts";
import { waitUntil } from "../linux/wait.ts";
import { sandboxInit } from "./running.ts";
import { descendantsOf } from "./sandbox_processes.ts";

/** How long firejail may take to make its sandbox. */
const START_MS = 2000;
/** How long it may take to end once its sandbox is empty. */
const EXIT_MS = 300;

/** Kills every process of a sandbox. */
export function killSandbox(firejail: number): void {
  const init = sandboxInit(firejail);
  // With a process namespace's first process, the kernel kills all the others. If that is not
  // found, firejail must.
  if (init) signalProcess(init, "SIGKILL");
  else signalProcess(firejail, "SIGTERM");
}

/**
 * Ends a sandbox: TERM to every process in it, detached ones too, and KILL after `graceMs`.
 * Firejail's own way takes a second at least and ten at most, and is left to it only if the
 * sandbox's processes cannot be found. Resolves once `hasEnded` says so.
 */
export async function shutDown(
  firejail: number,
  graceMs: number,
  hasEnded: () => boolean,
): Promise<void> {
  // Just after its start, firejail has not made the sandbox yet.
  await waitUntil(() => hasEnded() || sandboxInit(firejail), START_MS);
  if (hasEnded()) return;

  const kill = () => killSandbox(firejail);
  await endProcesses(sandboxInit(firejail), { graceMs, hasEnded, kill });
}

/** Sends TERM to all below a sandbox's first process, and calls `kill` after `graceMs`. */
export async function endProcesses(
  init: number | undefined,
  { graceMs, hasEnded, kill }: { graceMs: number; hasEnded: () => boolean; kill: () => void },
): Promise<void> {
  const remaining = () => init ? descendantsOf(init) : [];
  for (const pid of remaining()) {
    signalProcess(pid, "SIGTERM");
    // A stopped process would not act on it.
    signalProcess(pid, "SIGCONT");
  }

  const hasEmptied = await waitUntil(() => hasEnded() || remaining().length === 0, graceMs);
  if (hasEmptied && await waitUntil(hasEnded, EXIT_MS)) return;

  if (!hasEnded()) kill();
  await waitUntil(hasEnded);
}
