// Moves one direction of a connection from socket to socket. The bytes stay in the kernel.

import { type Descriptor, enlargePipe, pipe, PIPE_SIZE } from "./descriptor.ts";
import { Errno, errno, libc } from "./libc.ts";
import { whenReady, whenWritable } from "./poll.ts";

const splice = libc("splice", {
  parameters: ["i32", "pointer", "i32", "pointer", "usize", "u32"],
  result: "isize",
});
const SPLICE_F_NONBLOCK = 2;

/** After this many bytes without a wait, the other connections get their turn. */
const TURN = 8 * PIPE_SIZE;

/** Why no more is moved. */
export type SpliceEnd = "end of stream" | "cannot read" | "cannot write" | "aborted";

function move(from: Descriptor, to: Descriptor, size: number): number | "must wait" | "failed" {
  const count = Number(splice(from.fd, null, to.fd, null, BigInt(size), SPLICE_F_NONBLOCK));
  if (count >= 0) return count;
  return errno() === Errno.EAGAIN || errno() === Errno.EINTR ? "must wait" : "failed";
}

/** Writes the `size` bytes that a pipe holds. False if they cannot be written. */
async function flush(
  reader: Descriptor,
  size: number,
  sink: Descriptor,
  signal: AbortSignal,
): Promise<boolean> {
  while (size > 0 && !signal.aborted) {
    const count = move(reader, sink, size);
    if (count === "failed") return false;

    if (count === "must wait") await whenWritable(sink.fd, signal);
    else size -= count;
  }
  return true;
}

/** Neither socket may block, and nothing else may wait for either descriptor meanwhile. */
export async function spliceSocket(
  source: Descriptor,
  sink: Descriptor,
  signal: AbortSignal,
): Promise<SpliceEnd> {
  const ends = pipe();
  using reader = ends.reader;
  using writer = ends.writer;
  let total: number = 0;
  let turnEndsAt: number = 0;

  while (!signal.aborted) {
    const count = move(source, writer, PIPE_SIZE);
    if (count === "failed") return "cannot read";
    if (count === 0) return "end of stream";

    if (count !== "must wait") {
      if (!await flush(reader, count, sink, signal)) return "cannot write";

      // All of a user's pipes share a quota, so only a long stream gets a large one.
      const hasBecomeLong = total < PIPE_SIZE && total + count >= PIPE_SIZE;
      if (hasBecomeLong) enlargePipe(writer.fd);
      total += count;
    }

    if (count === "must wait" || total >= turnEndsAt) {
      await whenReady(source.fd, signal);
      turnEndsAt = total + TURN;
    }
  }
  return "aborted";
}
