import { isIgnored, onUserSignal } from "./user_signal.ts";

/** In the order of their numbers, from 1. */
const NAMES = `HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT
  CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS`.split(/\s+/);
const [HUP, INT, QUIT, USR1, USR2, TERM] = [1, 2, 3, 10, 12, 15];

/** A signal's name, such as `SIGKILL`. */
export function signalName(number: number): string {
  return `SIG${NAMES[number - 1] ?? number}`;
}

/** A signal's number; undefined for a name that is not the usual one. */
export function signalNumber(name: Deno.Signal): number | undefined {
  const index = NAMES.indexOf(name.slice("SIG".length));
  return index < 0 ? undefined : index + 1;
}

/**
 * Calls `listener` at each arrival of the signal. Use this in place of Deno's own, which does not
 * hear SIGUSR1.
 */
export function onSignal(name: Deno.Signal, listener: () => void): Disposable {
  if (name === "SIGUSR1") return onUserSignal(listener);
  Deno.addSignalListener(name, listener);
  return { [Symbol.dispose]: () => Deno.removeSignalListener(name, listener) };
}

function onSignals(numbers: readonly number[], handler: (signal: number) => void): Disposable {
  const listeners = new DisposableStack();
  for (const number of numbers.filter((number) => !isIgnored(number))) {
    listeners.use(onSignal(signalName(number) as Deno.Signal, () => handler(number)));
  }
  return listeners;
}

/**
 * Calls `handler` with the signal's number, where this process would otherwise be ended by HUP, INT
 * or TERM.
 */
export function onTermination(handler: (signal: number) => void): Disposable {
  return onSignals([HUP, INT, TERM], handler);
}

/** Hands HUP, INT, QUIT, USR1, USR2 and TERM to `kill`, and is not ended by them. */
export function relaySignals(kill: (signal: Deno.Signal) => void): Disposable {
  const relayed = [HUP, INT, QUIT, USR1, USR2, TERM];
  return onSignals(relayed, (number) => kill(signalName(number) as Deno.Signal));
}
