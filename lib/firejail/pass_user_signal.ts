import type { Child } from "../linux/process.ts";
import { signalProcess } from "../linux/process_tree.ts";
import { onUserSignal } from "../linux/user_signal.ts";
import { sandboxedProgram } from "./running.ts";

/**
 * Hands each SIGUSR1 to the program in a sandbox, until that ends. Firejail itself would die of the
 * signal.
 */
export function passUserSignal(firejail: Child): void {
  const listening = onUserSignal(() => {
    const program = sandboxedProgram(firejail.pid);
    if (program) signalProcess(program, "SIGUSR1");
  });
  firejail.status.finally(() => listening[Symbol.dispose]());
}
