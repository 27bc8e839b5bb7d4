// Starting a program, as a child or in this process's place. process.ts waits for children.

import { type Descriptor, duplicate, O } from "./descriptor.ts";
import { readDir } from "./files.ts";
import { checked, cString, errno, libc, SystemError } from "./libc.ts";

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
  /**
   * Whether a child gets a session of its own, out of reach of this one's terminal. Default: false.
   */
  detached?: boolean;
  /** Whether a child is kept from the descriptors that this process has inherited. Default: false. */
  closesOthers?: boolean;
}

/** Where a child's standard streams lead. Default: where this process's do. */
export type Streams = Partial<Record<"stdin" | "stdout" | "stderr", Descriptor | "null">> & {
  /** Further descriptors, by the numbers that the child has them under. */
  passed?: ReadonlyMap<number, Descriptor>;
};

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
  addClose: libc("posix_spawn_file_actions_addclose", {
    parameters: ["buffer", "i32"],
    result: "i32",
  }),
  addChdir: libc("posix_spawn_file_actions_addchdir_np", {
    parameters: ["buffer", "buffer"],
    result: "i32",
  }),
  freeActions: libc("posix_spawn_file_actions_destroy", { parameters: ["buffer"], result: "i32" }),
};
// Deno ignores SIGPIPE, and a program would inherit that.
const SIGPIPE = 13;
const POINTER_SIZE = 8;

/**
 * A NULL-terminated array of C strings, with the strings in the same buffer so that they live as
 * long.
 */
function stringArray(strings: readonly string[]): Uint8Array<ArrayBuffer> {
  const encoded = strings.map(cString);
  const tableSize = POINTER_SIZE * (encoded.length + 1);
  const size = encoded.reduce((sum, bytes) => sum + bytes.length, tableSize);
  const buffer = new Uint8Array(new ArrayBuffer(size));

  const base = Deno.UnsafePointer.value(Deno.UnsafePointer.of(buffer));
  const pointers = new BigUint64Array(buffer.buffer, 0, encoded.length);
  let at = tableSize;
  encoded.forEach((bytes, index) => {
    pointers[index] = base + BigInt(at);
    buffer.set(bytes, at);
    at += bytes.length;
  });
  return buffer;
}

function environmentArray(env: Invocation["env"]): Uint8Array<ArrayBuffer> {
  return stringArray(Object.entries(env).map(([name, value]) => `${name}=${value}`));
}

/** Replaces this process with the program. */
export function exec({ argv, env, cwd, keep = [] }: Invocation): never {
  const F_SETFD = 2;
  if (cwd !== undefined) checked(c.chdir(cString(cwd)), "enter", cwd);
  for (const { fd } of keep) c.fcntl(fd, F_SETFD, 0);
  c.signal(SIGPIPE, null);

  c.execve(cString(argv[0]), stringArray(argv), environmentArray(env));
  throw new SystemError("run", argv[0], errno());
}

/** A `posix_spawnattr_t`. Glibc's starts with the flags, and has the signals to reset at byte 8. */
function spawnAttributes({ detached }: Invocation): Uint32Array<ArrayBuffer> {
  const [SETSIGDEF, SETSID] = [4, 0x80];
  const attributes = new Uint32Array(128);
  attributes[0] = SETSIGDEF | (detached ? SETSID : 0);
  attributes[2] = 1 << (SIGPIPE - 1);
  return attributes;
}

/** A copy with a high number, which is safe from being overwritten before its turn. */
function highCopy(file: Descriptor, { passed }: Streams): Descriptor {
  return duplicate(file, Math.max(9, ...passed?.keys() ?? []) + 1);
}

/** The open descriptors that a child is not meant to get. */
function otherDescriptors({ keep = [] }: Invocation, { passed }: Streams): number[] {
  const meant = [0, 1, 2, ...keep.map(({ fd }) => fd), ...passed?.keys() ?? []];
  return readDir("/proc/self/fd").map(Number).filter((fd) => !meant.includes(fd));
}

/** A `posix_spawn_file_actions_t`, which the caller frees. Glibc's is initialised by zeroing. */
function fileActions(invocation: Invocation, streams: Streams): Uint8Array<ArrayBuffer> {
  const { cwd, keep = [], closesOthers } = invocation;
  const actions = new Uint8Array(new ArrayBuffer(128));
  [streams.stdin, streams.stdout, streams.stderr].forEach((stream, fd) => {
    const access = fd === 0 ? O.RDONLY : O.WRONLY;
    if (stream === "null") c.addOpen(actions, fd, cString("/dev/null"), access, 0);
    else if (stream) c.addDup2(actions, stream.fd, fd);
  });

  for (const { fd } of keep) c.addDup2(actions, fd, fd);
  for (const [number, { fd }] of streams.passed ?? []) c.addDup2(actions, fd, number);
  for (const fd of closesOthers ? otherDescriptors(invocation, streams) : []) {
    c.addClose(actions, fd);
  }
  if (cwd !== undefined) c.addChdir(actions, cString(cwd));
  return actions;
}

/** Starts the program as a child, and gives its id. */
export function start(invocation: Invocation, streams: Streams): number {
  using copies = new DisposableStack();
  const passed = new Map<number, Descriptor>();
  for (const [number, file] of streams.passed ?? []) {
    passed.set(number, copies.use(highCopy(file, streams)));
  }

  const { argv, env } = invocation;
  const actions = fileActions(invocation, { ...streams, passed });
  const pid = new Int32Array(1);
  const error = c.spawn(
    pid,
    cString(argv[0]),
    actions,
    spawnAttributes(invocation),
    stringArray(argv),
    environmentArray(env),
  );
  c.freeActions(actions);

  if (error !== 0) throw new SystemError("run", argv[0], error);
  return pid[0];
}
