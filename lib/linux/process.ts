import { decode } from "./bytes.ts";
import { Descriptor, pipe } from "./descriptor.ts";
import { checked, cString, Errno, errno, libc, SystemError } from "./libc.ts";
import { whenReady } from "./poll.ts";

/** A program to start. Unlike with `Deno.Command`, any bytes work and descriptors can be passed. */
export interface Invocation {
  /** The program's path, then its arguments. */
  argv: readonly string[];
  /** Its whole environment. */
  env: Readonly<Record<string, string>>;
  /** Default: this process's. */
  cwd?: string;
  /** Descriptors that it inherits under their present numbers. */
  keep?: readonly Descriptor[];
  /** Whether a child gets a session of its own, out of reach of this one's terminal. Default: false. */
  detached?: boolean;
}

/** Where a child's standard streams lead. Default: where this process's do. */
export type Streams = Partial<Record<"stdin" | "stdout" | "stderr", Descriptor | "null">> & {
  /** Further descriptors, by the numbers that the child has them under. */
  passed?: ReadonlyMap<number, Descriptor>;
};

/** A started program. */
export interface Child {
  pid: number;
  /** Its exit status, or 128+N for signal N. */
  status: Promise<number>;
  /** Sends a signal, unless it has ended. */
  kill(signal: Deno.Signal): void;
}

const c = {
  execve: libc("execve", { parameters: ["buffer", "buffer", "buffer"], result: "i32" }),
  chdir: libc("chdir", { parameters: ["buffer"], result: "i32" }),
  fcntl: libc("fcntl", { parameters: ["i32", "i32", "i32"], result: "i32" }),
  signal: libc("signal", { parameters: ["i32", "pointer"], result: "pointer" }),
  spawn: libc("posix_spawn", {
    parameters: ["buffer", "buffer", "buffer", "buffer", "buffer", "buffer"],
    result: "i32",
  }),
  addDup2: libc("posix_spawn_file_actions_adddup2", {
    parameters: ["buffer", "i32", "i32"],
    result: "i32",
  }),
  addOpen: libc("posix_spawn_file_actions_addopen", {
    parameters: ["buffer", "i32", "buffer", "i32", "u32"],
    result: "i32",
  }),
  addChdir: libc("posix_spawn_file_actions_addchdir_np", {
    parameters: ["buffer", "buffer"],
    result: "i32",
  }),
  freeActions: libc("posix_spawn_file_actions_destroy", { parameters: ["buffer"], result: "i32" }),
  waitpid: libc("waitpid", { parameters: ["i32", "buffer", "i32"], result: "i32" }),
  syscall: libc("syscall", { parameters: ["i64", "i32", "u32"], result: "i32" }),
  waitid: libc("waitid", {
    parameters: ["i32", "i32", "buffer", "i32"],
    result: "i32",
    nonblocking: true,
  }),
};
// Deno ignores SIGPIPE, and a program would inherit that.
const SIGPIPE = 13;
const WNOHANG = 1;
const PIDFD_OPEN = 434n;

/** A NULL-terminated array of C strings, with the strings in the same buffer so that they live as long. */
function stringArray(strings: readonly string[]): Uint8Array<ArrayBuffer> {
  const encoded = strings.map(cString);
  let at = 8 * (encoded.length + 1);
  const buffer = new Uint8Array(
    new ArrayBuffer(encoded.reduce((sum, bytes) => sum + bytes.length, at)),
  );
  const base = Deno.UnsafePointer.value(Deno.UnsafePointer.of(buffer));
  const pointers = new BigUint64Array(buffer.buffer, 0, encoded.length);
  encoded.forEach((bytes, index) => {
    pointers[index] = base + BigInt(at);
    buffer.set(bytes, at);
    at += bytes.length;
  });
  return buffer;
}

function environment(env: Invocation["env"]): Uint8Array<ArrayBuffer> {
  return stringArray(Object.entries(env).map(([name, value]) => `${name}=${value}`));
}

/** Replaces this process with the program. */
export function exec({ argv, env, cwd, keep = [] }: Invocation): never {
  const F_SETFD = 2;
  if (cwd !== undefined) checked(c.chdir(cString(cwd)), "enter", cwd);
  for (const { fd } of keep) c.fcntl(fd, F_SETFD, 0);
  c.signal(SIGPIPE, null);
  c.execve(cString(argv[0]), stringArray(argv), environment(env));
  throw new SystemError("run", argv[0], errno());
}

function start({ argv, env, cwd, keep = [], detached }: Invocation, streams: Streams): number {
  // In glibc both structures are initialised by zeroing. The attributes start with the flags, and have the set of
  // signals to reset at byte 8.
  const actions = new Uint8Array(new ArrayBuffer(128));
  const attributes = new Uint32Array(128);
  const [SETSIGDEF, SETSID] = [4, 0x80];
  attributes[0] = SETSIGDEF | (detached ? SETSID : 0);
  attributes[2] = 1 << (SIGPIPE - 1);
  // Copies with high numbers are safe from being overwritten before their turn.
  const F_DUPFD_CLOEXEC = 1030;
  const passed: [number, number][] = [];
  using copies = new DisposableStack();
  for (const [number, { fd, name }] of streams.passed ?? []) {
    const copy = copies.use(
      new Descriptor(checked(c.fcntl(fd, F_DUPFD_CLOEXEC, 10), "pass on", name), name),
    );
    passed.push([copy.fd, number]);
  }
  [streams.stdin, streams.stdout, streams.stderr].forEach((stream, fd) => {
    if (stream === "null") c.addOpen(actions, fd, cString("/dev/null"), fd === 0 ? 0 : 1, 0);
    else if (stream) c.addDup2(actions, stream.fd, fd);
  });
  for (const { fd } of keep) c.addDup2(actions, fd, fd);
  for (const [from, to] of passed) c.addDup2(actions, from, to);
  if (cwd !== undefined) c.addChdir(actions, cString(cwd));
  const pid = new Int32Array(1);
  const error = c.spawn(
    pid,
    cString(argv[0]),
    actions,
    attributes,
    stringArray(argv),
    environment(env),
  );
  c.freeActions(actions);
  if (error !== 0) throw new SystemError("run", argv[0], error);
  return pid[0];
}

/** Collects an ended child's status. Undefined if it still runs or the wait was interrupted. */
function reap(pid: number, flags: number): number | undefined {
  const word = new Int32Array(1);
  const result = c.waitpid(pid, word, flags);
  if (result === 0 || (result < 0 && errno() === Errno.EINTR)) return undefined;
  checked(result, "wait for", `process ${pid}`);
  return word[0] & 0x7f ? 128 + (word[0] & 0x7f) : word[0] >> 8 & 0xff;
}

/** Starts the program as a child. */
export function spawn(invocation: Invocation, streams: Streams = {}): Child {
  const pid = start(invocation, streams);
  let status: number | undefined;
  async function wait(): Promise<number> {
    // The other thread only waits. Reaping on this one keeps the id from being reused while `kill` may still use it.
    const [P_PID, WEXITED, WNOWAIT] = [1, 4, 0x1000000];
    // Deno has few threads to wait on. A descriptor for the process, from Linux 5.3 on, needs none of its own.
    const fd = c.syscall(PIDFD_OPEN, pid, 0);
    using handle = fd < 0 ? undefined : new Descriptor(fd, `process ${pid}`);
    while ((status = reap(pid, WNOHANG)) === undefined) {
      await (handle
        ? whenReady(handle.fd)
        : c.waitid(P_PID, pid, new Uint8Array(128), WEXITED | WNOWAIT));
    }
    return status;
  }
  return {
    pid,
    status: wait(),
    kill: (signal) => void (status === undefined && Deno.kill(pid, signal)),
  };
}

/** Starts the program with no streams, and does not wait for it. */
export function spawnAndForget(invocation: Invocation): void {
  start(invocation, { stdin: "null", stdout: "null", stderr: "null" });
}

/** Starts the program. The returned function blocks until it has ended, and gives its status. */
export function runInBackground(invocation: Invocation, streams: Streams): () => number {
  const pid = start(invocation, streams);
  return () => {
    let status;
    while ((status = reap(pid, 0)) === undefined);
    return status;
  };
}

/** Starts the program. The returned function waits for it, and gives its stdout and stderr as one text (1 MiB at most). */
export function capture(invocation: Invocation): () => { status: number; output: string } {
  const { reader, writer } = pipe();
  using _ = writer;
  const wait = runInBackground(invocation, { stdin: "null", stdout: writer, stderr: writer });
  return () => {
    using input = reader;
    const output = decode(input.readAll(1 << 20));
    return { status: wait(), output };
  };
}
