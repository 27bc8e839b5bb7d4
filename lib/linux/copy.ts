import type { Descriptor } from "./descriptor.ts";
import { libc } from "./libc.ts";

const copyFileRange = libc("copy_file_range", {
  parameters: ["i32", "pointer", "i32", "pointer", "usize", "u32"],
  result: "isize",
});
const memcmp = libc("memcmp", { parameters: ["buffer", "buffer", "usize"], result: "i32" });
const COMPARED_AT_ONCE = 1 << 16;
const STEP = 16 << 20;
const BUFFER_SIZE = 1 << 20;

/**
 * Copies the rest of `source` to `target`, up to `limit` bytes. After each step it yields the
 * number of bytes copied so far.
 */
export function* copyInSteps(
  source: Descriptor,
  target: Descriptor,
  limit: number = Infinity,
): Generator<number> {
  let total = 0;
  const step = () => Math.min(STEP, limit - total);

  // The kernel shares the blocks where the file system can. Where it refuses or stops short, plain
  // reads go on.
  while (true) {
    const count = Number(copyFileRange(source.fd, null, target.fd, null, BigInt(step()), 0));
    if (count <= 0) break;
    total += count;
    yield total;
  }

  const buffer = new Uint8Array(Math.min(BUFFER_SIZE, step()));
  while (total < limit) {
    const chunk = source.read(buffer.subarray(0, step()));
    if (chunk.length === 0) break;
    target.write(chunk);
    total += chunk.length;
    yield total;
  }
}

/** Copies the rest of `source` to `target`. */
export function copyAll(source: Descriptor, target: Descriptor): void {
  for (const _ of copyInSteps(source, target)) {
    // Nobody watches the progress.
  }
}

/** Whether the rest of two regular files is the same. */
export function haveSameContent(one: Descriptor, other: Descriptor): boolean {
  const buffers = [new Uint8Array(COMPARED_AT_ONCE), new Uint8Array(COMPARED_AT_ONCE)];
  while (true) {
    const [chunk, otherChunk] = [one.read(buffers[0]), other.read(buffers[1])];
    if (chunk.length !== otherChunk.length) return false;
    if (chunk.length === 0) return true;
    if (memcmp(chunk, otherChunk, BigInt(chunk.length)) !== 0) return false;
  }
}

const splice = libc("splice", {
  parameters: ["i32", "pointer", "i32", "pointer", "usize", "u32"],
  result: "isize",
  nonblocking: true,
});

/**
 * Moves what a pipe holds to another descriptor, without a copy and without holding up timers.
 * Gives false if nothing has moved: at the pipe's end, or where the kernel will not, as for a
 * terminal.
 */
export async function moveFromPipe(source: Descriptor, fd: number): Promise<boolean> {
  return await splice(source.fd, null, fd, null, BigInt(STEP), 0) > 0;
}
