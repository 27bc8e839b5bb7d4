// A socket that never blocks, as a stream of bytes with the methods of `Deno.Conn`.

import type { Descriptor } from "./descriptor.ts";
import { checked, Errno, errno, libc, SystemError } from "./libc.ts";
import { whenReady, whenWritable } from "./poll.ts";

const c = {
  recv: libc("recv", { parameters: ["i32", "buffer", "usize", "i32"], result: "isize" }),
  send: libc("send", { parameters: ["i32", "buffer", "usize", "i32"], result: "isize" }),
};
const MSG_NOSIGNAL = 0x4000;
const ECANCELED = 125;

function mustWait(result: number | bigint): boolean {
  return result < 0 && (errno() === Errno.EAGAIN || errno() === Errno.EINTR);
}

/** One read or write waits at a time. Descriptors that are sent along are dropped by the kernel. */
export class SocketStream {
  /** Once `end` aborts, there is nothing to read, and a write that waits fails. */
  constructor(private socket: Descriptor, private end: AbortSignal) {}

  /** Reads into `buffer`, and gives the number of bytes; null at the end of the stream. */
  async read(buffer: Uint8Array<ArrayBuffer>): Promise<number | null> {
    while (true) {
      // Waiting first gives the others their turn, however fast the peer writes.
      await whenReady(this.socket.fd, this.end);
      if (this.end.aborted) return null;

      const count = c.recv(this.socket.fd, buffer, BigInt(buffer.length), 0);
      if (!mustWait(count)) return count > 0 ? Number(count) : null;
    }
  }

  /** Writes some of `bytes`, and gives their number. */
  async write(bytes: Uint8Array<ArrayBuffer>): Promise<number> {
    const { fd, name } = this.socket;
    while (true) {
      const count = c.send(fd, bytes, BigInt(bytes.length), MSG_NOSIGNAL);
      if (!mustWait(count)) return checked(count, "send to", name);

      await whenWritable(fd, this.end);
      if (this.end.aborted) throw new SystemError("send to", name, ECANCELED);
    }
  }
}
