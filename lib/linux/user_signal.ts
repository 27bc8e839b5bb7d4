// Half a second after its start, `deno run` answers SIGUSR1 by opening a debugger on
// 127.0.0.1:9229, with no password. No flag or listener prevents that, so this module takes the
// signal out of Deno's hands.

import { type Descriptor, pipe } from "./descriptor.ts";
import { addressOf, cString, errno, libc, SystemError } from "./libc.ts";
import { whenReady } from "./poll.ts";
import { processStatus } from "./self.ts";

const c = {
  signal: libc("signal", { parameters: ["i32", "pointer"], result: "pointer" }),
  fcntl: libc("fcntl", { parameters: ["i32", "i32", "i32"], result: "i32" }),
  fdopen: libc("fdopen", { parameters: ["i32", "buffer"], result: "pointer" }),
  setbuf: libc("setbuf", { parameters: ["pointer", "pointer"], result: "void" }),
};
const [SIGHUP, SIGINT, SIGUSR1, SIGTERM] = [1, 2, 10, 15];
const [F_SETFL, O_NONBLOCK] = [4, 0o4000];

const listeners = new Set<() => void>();
let ignoredAtStart: number | undefined;
let isTaken = false;
let arrivals: Descriptor | undefined;
let reading: AbortController | undefined;

/** Whether the caller has set a signal to be ignored, as `nohup` and a shell's `&` do. */
export function isIgnored(signal: number): boolean {
  ignoredAtStart ??= parseInt(processStatus().SigIgn.slice(-8), 16);
  return (ignoredAtStart & 1 << (signal - 1)) !== 0;
}

/**
 * Keeps SIGUSR1 from opening Deno's debugger, for as long as this process lives. The signal then
 * does nothing, and `Deno.addSignalListener` no longer hears it. Programs that this process starts
 * get it as they would have.
 *
 * @throws {Deno.errors.NotCapable} Without `--allow-all`.
 *
 * @example Call it first thing
 * ```ts
 * import { keepDebuggerShut } from "./firedoor/lib/mod.ts";
 *
 * keepDebuggerShut();
 * Deno.kill(Deno.pid, "SIGUSR1");
 * console.log("still running"); // still running
 * ```
 */
export function keepDebuggerShut(): void {
  if (isTaken) return;
  isTaken = true;

  // Deno installs its handler for a signal only once, with the first listener. After that it can be
  // replaced for good. The very first listener also makes Deno handle three other signals, even
  // where they were ignored.
  const ignored = [SIGHUP, SIGINT, SIGUSR1, SIGTERM].filter(isIgnored);
  const nothing = () => {};
  Deno.addSignalListener("SIGUSR1", nothing);
  Deno.removeSignalListener("SIGUSR1", nothing);

  // A handler that does nothing. Unlike ignoring or blocking the signal, a handler is not
  // inherited.
  c.signal(SIGUSR1, addressOf("getpid"));

  const SIG_IGN = Deno.UnsafePointer.create(1n);
  for (const signal of ignored) c.signal(signal, SIG_IGN);
}

/**
 * Makes each SIGUSR1 write a byte to a pipe, and gives the end to read. JavaScript cannot be a
 * signal handler, so the handler is C's `putchar`, which writes its argument to C's `stdout`. Deno
 * does not use that stream, so it is led into the pipe. Descriptor 1 stays as it is.
 */
function openArrivals(): Descriptor {
  const { reader, writer } = pipe();
  c.fcntl(writer.fd, F_SETFL, O_NONBLOCK);
  const stream = c.fdopen(writer.fd, cString("w"));
  if (!stream) throw new SystemError("listen for", "SIGUSR1", errno());
  c.setbuf(stream, null);

  const stdout = new BigUint64Array(
    Deno.UnsafePointerView.getArrayBuffer(addressOf("stdout", ""), 8),
  );
  stdout[0] = Deno.UnsafePointer.value(stream);
  c.signal(SIGUSR1, addressOf("putchar"));
  return reader;
}

async function dispatch(reader: Descriptor, stop: AbortSignal): Promise<void> {
  while (true) {
    await whenReady(reader.fd, stop);
    if (stop.aborted) return;
    reader.read(new Uint8Array(1));
    for (const listener of listeners) listener();
  }
}

/**
 * Calls `listener` at each SIGUSR1, unless that is ignored. Until it is disposed, it keeps the
 * process alive.
 */
export function onUserSignal(listener: () => void): Disposable {
  keepDebuggerShut();
  const cleanup = new DisposableStack();
  if (isIgnored(SIGUSR1)) return cleanup;

  arrivals ??= openArrivals();
  if (listeners.size === 0) {
    reading = new AbortController();
    dispatch(arrivals, reading.signal);
  }
  listeners.add(listener);

  cleanup.defer(() => {
    listeners.delete(listener);
    if (listeners.size === 0) reading?.abort();
  });
  return cleanup;
}
