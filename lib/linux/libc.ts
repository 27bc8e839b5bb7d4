import { Failure, quote } from "../failure.ts";
import { decode, encode } from "./bytes.ts";

/** The error numbers that callers tell apart. They are the same on x86-64 and arm64. */
export const Errno = {
  EPERM: 1,
  ENOENT: 2,
  EINTR: 4,
  EAGAIN: 11,
  EACCES: 13,
  EEXIST: 17,
  ENOTDIR: 20,
  EINVAL: 22,
  EROFS: 30,
  ELOOP: 40,
  EADDRINUSE: 98,
} as const;

/** A failed system call. */
export class SystemError extends Failure {
  override name = "SystemError";
  readonly errno: number;
  /** The system's wording of `errno`, such as "permission denied". */
  readonly reason: string;

  constructor(action: string, subject: string, errno: number) {
    const wording = new Deno.UnsafePointerView(strerror(errno)!).getCString();
    const reason = wording.charAt(0).toLowerCase() + wording.slice(1);
    super(`cannot ${action} ${quote(subject)}: ${reason}`);
    this.errno = errno;
    this.reason = reason;
  }
}

type Bound<F extends Deno.ForeignFunction> = Deno.DynamicLibrary<{ call: F }>["symbols"]["call"];
type Untyped = (...args: unknown[]) => unknown;

/** What a function returns when it fails. */
const FAILED: readonly unknown[] = [-1, -1n, null];

/** How often a call is made before its EAGAIN is believed. */
const TRIES = 3;

/** This thread's `errno` itself, and what the last failed call has left in it. */
let errnoCell: Int32Array | undefined;
let lastErrno: number = 0;

/**
 * Where a function or a variable is. The `library` "" is the whole process, which may have its own
 * copy of a variable.
 */
export function addressOf(name: string, library: string = "libc.so.6"): Deno.PointerObject {
  return Deno.dlopen(library, { address: { name, type: "pointer" } }).symbols.address!;
}

/**
 * Asked for a function, `dlopen` would compile a fast path to it, which costs more than a command's
 * calls save.
 */
function bind(name: string, signature: Deno.ForeignFunction): Untyped {
  const pointer = new Deno.UnsafeFnPointer(
    addressOf(name) as Deno.PointerObject<Deno.ForeignFunction>,
    signature,
  );
  return (pointer.call as Untyped).bind(pointer);
}

function findErrno(): Int32Array {
  const address = bind("__errno_location", { parameters: [], result: "pointer" })();
  return new Int32Array(Deno.UnsafePointerView.getArrayBuffer(address as Deno.PointerObject, 4));
}

/**
 * Makes a call, and keeps its error number. On the way back from C, the runtime may wait for one of
 * its own threads, which leaves EAGAIN in `errno`. A failed call has done nothing, so it is repeated.
 */
function callKeepingErrno(call: Untyped, args: unknown[]): unknown {
  errnoCell ??= findErrno();

  for (let tries = 1;; tries++) {
    errnoCell[0] = 0;
    const result = call(...args);
    const code = errnoCell[0];
    if (!FAILED.includes(result)) return result;

    lastErrno = code;
    if (code !== Errno.EAGAIN || tries === TRIES) return result;
  }
}

/**
 * A function of the C library. It is bound at its first call, since each binding costs start-up
 * time.
 */
export function libc<const F extends Deno.ForeignFunction>(name: string, signature: F): Bound<F> {
  let bound: Untyped | undefined;
  return ((...args: unknown[]) => {
    bound ??= bind(name, signature);
    return callKeepingErrno(bound, args);
  }) as Bound<F>;
}

const strerror = libc("strerror", { parameters: ["i32"], result: "pointer" });

/** The error number of the last call that has failed. */
export function errno(): number {
  return lastErrno;
}

/** Returns a call's result, or throws its error if the result is negative. */
export function checked(result: number | bigint, action: string, subject: string): number {
  if (result < 0) throw new SystemError(action, subject, errno());
  return Number(result);
}

/**
 * Runs `action`, and gives undefined if a system call fails with one of `errnos` (with any, if none
 * is named).
 */
export function attempt<T>(action: () => T, ...errnos: number[]): T | undefined {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    if (errnos.length === 0 || errnos.includes(error.errno)) return undefined;
    throw error;
  }
}

/** A string as C takes it. */
export function cString(text: string): Uint8Array<ArrayBuffer> {
  if (text.includes("\0")) throw new Failure(`cannot use ${quote(text)}: it holds a NUL character`);
  return encode(text + "\0");
}

/** The string that starts a buffer, up to its NUL. */
export function fromCString(buffer: Uint8Array): string {
  return decode(buffer.subarray(0, buffer.indexOf(0)));
}
