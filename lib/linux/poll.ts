// Waits for any number of descriptors on one thread, and uses no CPU meanwhile.

import { checked, libc } from "./libc.ts";

const c = {
  create: libc("epoll_create1", { parameters: ["i32"], result: "i32" }),
  control: libc("epoll_ctl", { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" }),
  wait: libc("epoll_wait", {
    parameters: ["i32", "buffer", "i32", "i32"],
    result: "i32",
    nonblocking: true,
  }),
  poll: libc("poll", { parameters: ["buffer", "u64", "i32"], result: "i32" }),
  eventfd: libc("eventfd", { parameters: ["u32", "i32"], result: "i32" }),
};
const CLOEXEC = 0o2000000;
const [ADD, DELETE] = [1, 2];
const [IN, OUT, ONESHOT] = [1, 4, 1 << 30];
/** The kernel packs `struct epoll_event` on x86-64 alone. */
const [WORDS, DATA] = Deno.build.arch === "x86_64" ? [3, 1] : [4, 2];
const MAX_EVENTS = 64;
const NO_TIMEOUT = -1;

/** What ends each wait, by the key that its event carries. Keys start at 1. */
const waiting = new Map<number, () => void>();
let epoll: number | undefined;
let alwaysReady: number | undefined;
let isRunning = false;
let lastKey = 0;

function watch(fd: number, key: number, wanted: number): number {
  const event = new Uint32Array(WORDS);
  event[0] = wanted | ONESHOT;
  event[DATA] = key;
  return c.control(epoll!, ADD, fd, event);
}

async function loop(): Promise<void> {
  const events = new Uint32Array(new ArrayBuffer(MAX_EVENTS * 4 * WORDS));
  isRunning = true;
  while (waiting.size > 0) {
    const count = await c.wait(epoll!, events, MAX_EVENTS, NO_TIMEOUT);
    for (let at = 0; at < count; at++) waiting.get(events[at * WORDS + DATA])?.();
  }
  isRunning = false;
}

/** Ends a wait that has nothing left to wait for, which would keep the process alive. */
function wake(): void {
  alwaysReady ??= checked(c.eventfd(1, CLOEXEC), "create", "an event");
  c.control(epoll!, DELETE, alwaysReady, null);
  watch(alwaysReady, 0, IN);
}

/**
 * Blocks until the descriptor can be read. False if the time has run out, or a signal has come
 * first.
 */
export function becomesReadable(fd: number, timeoutMs: number): boolean {
  // To poll, a negative time means for ever.
  return c.poll(Int32Array.of(fd, IN), 1n, Math.max(0, Math.ceil(timeoutMs))) > 0;
}

/**
 * Resolves once the descriptor can be read, or `signal` has aborted. There is one wait for a
 * descriptor at a time, and the descriptor stays open until it ends.
 */
export function whenReady(fd: number, signal?: AbortSignal): Promise<void> {
  return when(IN, fd, signal);
}

/** Like `whenReady`, for a descriptor that is to be written. */
export function whenWritable(fd: number, signal?: AbortSignal): Promise<void> {
  return when(OUT, fd, signal);
}

function when(wanted: number, fd: number, signal?: AbortSignal): Promise<void> {
  epoll ??= checked(c.create(CLOEXEC), "create", "an epoll descriptor");
  const key = ++lastKey;
  // A regular file cannot be watched, and is always ready.
  if (signal?.aborted || watch(fd, key, wanted) < 0) return Promise.resolve();

  return new Promise((resolve) => {
    const end = () => {
      waiting.delete(key);
      c.control(epoll!, DELETE, fd, null);
      signal?.removeEventListener("abort", abort);
      resolve();
    };
    const abort = () => {
      end();
      if (waiting.size === 0) wake();
    };

    signal?.addEventListener("abort", abort);
    waiting.set(key, end);
    if (!isRunning) loop();
  });
}
