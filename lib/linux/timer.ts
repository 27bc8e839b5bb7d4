// Timers for what a command does at its start. The first `setTimeout` makes Deno compile Node's
// timers, which takes half as long as its own start. `AbortSignal.timeout` needs none of that.
//
// A cancelled timer of these keeps a little memory until its time has come. So where a sandbox can
// cause any number of long ones, as with a timer for each connection, `setTimeout` is used.

/** About 25 days. Deno takes any longer time for a millisecond. */
const LONGEST_MS = 2 ** 31 - 1;

/** Calls `action` after a time, unless it is disposed first. Until then, the process stays alive. */
export function after(ms: number, action: () => void): Disposable {
  if (ms > LONGEST_MS) {
    let part: Disposable = after(LONGEST_MS, () => part = after(ms - LONGEST_MS, action));
    return { [Symbol.dispose]: () => part[Symbol.dispose]() };
  }

  const signal = AbortSignal.timeout(Math.ceil(ms));
  signal.addEventListener("abort", action);
  return { [Symbol.dispose]: () => signal.removeEventListener("abort", action) };
}

/** Calls `action` again and again, with a pause before each call, until it is disposed. */
export function every(ms: number, action: () => void): Disposable {
  const repeat = () => {
    timer = after(ms, repeat);
    action();
  };
  let timer: Disposable = after(ms, repeat);
  return { [Symbol.dispose]: () => timer[Symbol.dispose]() };
}

/** Resolves after a time, or once `signal` has aborted. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();

  return new Promise((resolve) => {
    const end = () => {
      timer[Symbol.dispose]();
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = after(ms, end);
    signal?.addEventListener("abort", end);
  });
}
