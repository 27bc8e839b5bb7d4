import { processStatus } from "./self.ts";

const TERMINATING: [Deno.Signal, number][] = [["SIGHUP", 1], ["SIGINT", 2], ["SIGTERM", 15]];

/** Calls `handler` with the signal's number, where this process would otherwise be ended by HUP, INT or TERM. */
export function onTermination(handler: (signal: number) => void): Disposable {
  const ignored = parseInt(processStatus().SigIgn.slice(-4), 16);
  const listeners = new DisposableStack();
  for (const [name, number] of TERMINATING) {
    // What `nohup` or a shell's `&` has set to be ignored stays ignored.
    if (ignored & 1 << (number - 1)) continue;
    const listener = () => handler(number);
    Deno.addSignalListener(name, listener);
    listeners.defer(() => Deno.removeSignalListener(name, listener));
  }
  return listeners;
}
