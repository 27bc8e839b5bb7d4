import { decode } from "./bytes.ts";
import { pipe } from "./descriptor.ts";
import { checked, Errno, errno, libc } from "./libc.ts";
import { whenReady } from "./poll.ts";
import { openProcess } from "./process_descriptor.ts";
import { type Invocation, start, type Streams } from "./start_program.ts";

export { exec, type Invocation, type Streams } from "./start_program.ts";

/** A started program. */
export interface Child {
  pid: number;
  /** Its exit status, or 128+N for signal N. */
  status: Promise<number>;
  /** Sends a signal, unless it has ended. */
  kill(signal: Deno.Signal): void;
}

const c = {
  waitpid: libc("waitpid", { parameters: ["i32", "buffer", "i32"], result: "i32" }),
  waitid: libc("waitid", {
    parameters: ["i32", "i32", "buffer", "i32"],
    result: "i32",
    nonblocking: true,
  }),
};
const WNOHANG = 1;
const [P_PID, WEXITED, WNOWAIT] = [1, 4, 0x1000000];
const CAPTURE_LIMIT = 1 << 20;

/** Collects an ended child's status. Undefined if it still runs or the wait was interrupted. */
function reap(pid: number, flags: number): number | undefined {
  const word = new Int32Array(1);
  const result = c.waitpid(pid, word, flags);
  if (result === 0 || (result < 0 && errno() === Errno.EINTR)) return undefined;
  checked(result, "wait for", `process ${pid}`);

  const signal = word[0] & 0x7f;
  const exitCode = (word[0] >> 8) & 0xff;
  return signal === 0 ? exitCode : 128 + signal;
}

/** Starts the program as a child. */
export function spawn(invocation: Invocation, streams: Streams = {}): Child {
  const pid = start(invocation, streams);
  let status: number | undefined;

  async function wait(): Promise<number> {
    // Deno has few threads to wait on. A descriptor for the process needs none of its own.
    using handle = openProcess(pid);
    while (true) {
      status = reap(pid, WNOHANG);
      if (status !== undefined) return status;

      // The other thread only waits. Reaping on this one keeps the id from being reused while
      // `kill` may still use it.
      if (handle) await whenReady(handle.fd);
      else await c.waitid(P_PID, pid, new Uint8Array(128), WEXITED | WNOWAIT);
    }
  }

  function kill(signal: Deno.Signal): void {
    if (status === undefined) Deno.kill(pid, signal);
  }

  return { pid, status: wait(), kill };
}

/** Starts the program with no streams, and does not wait for it. */
export function spawnAndForget(invocation: Invocation): void {
  start(invocation, { stdin: "null", stdout: "null", stderr: "null" });
}

/** Starts the program. The returned function blocks until it has ended, and gives its status. */
export function runInBackground(invocation: Invocation, streams: Streams): () => number {
  const pid = start(invocation, streams);
  return () => {
    while (true) {
      const status = reap(pid, 0);
      if (status !== undefined) return status;
    }
  };
}

/**
 * Starts the program. The returned function waits for it, and gives its stdout and stderr as one
 * text (1 MiB at most).
 */
export function capture(invocation: Invocation): () => { status: number; output: string } {
  const { reader, writer } = pipe();
  using _ = writer;
  const wait = runInBackground(invocation, { stdin: "null", stdout: writer, stderr: writer });
  return () => {
    using input = reader;
    const output = decode(input.readAll(CAPTURE_LIMIT));
    return { status: wait(), output };
  };
}
