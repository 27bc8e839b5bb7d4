// Sends and receives bytes on a Unix socket, together with descriptors.

import { Descriptor } from "./descriptor.ts";
import { checked, Errno, errno, libc } from "./libc.ts";

const c = {
  sendmsg: libc("sendmsg", { parameters: ["i32", "buffer", "i32"], result: "isize" }),
  recvmsg: libc("recvmsg", { parameters: ["i32", "buffer", "i32"], result: "isize" }),
};
const [SOL_SOCKET, SCM_RIGHTS] = [1, 1];
const [MSG_CTRUNC, MSG_NOSIGNAL, MSG_CMSG_CLOEXEC] = [8, 0x4000, 0x40000000];
/** The most that the kernel passes in one message. */
const MAX_DESCRIPTORS = 253;

// One buffer holds `struct msghdr`, and at these offsets its `iovec`, the control message and the
// data.
const [IOVEC, CONTROL, DATA] = [56, 72, 2048];
const CAPACITY = 1 << 16;
const block = new Uint8Array(new ArrayBuffer(DATA + CAPACITY));
const longs = new BigUint64Array(block.buffer);
const ints = new Int32Array(block.buffer);

const CONTROL_HEADER_SIZE = 16;
const FD_SIZE = 4;
/** Where fields lie in `longs` and in `ints`. */
const LONG = { msg_controllen: 5, cmsg_len: CONTROL / 8 };
const INT = {
  msg_flags: 12,
  cmsg_level: (CONTROL + 8) / 4,
  cmsg_type: (CONTROL + 12) / 4,
  cmsg_data: (CONTROL + CONTROL_HEADER_SIZE) / 4,
};

/** The length of a control message with that many descriptors. */
function controlLength(count: number): number {
  return CONTROL_HEADER_SIZE + FD_SIZE * count;
}

/** The same with its padding, and nothing where there is no descriptor. */
function controlSpace(count: number): number {
  return count === 0 ? 0 : Math.ceil(controlLength(count) / 8) * 8;
}

function writeHeader(byteCount: number, descriptorCount: number): void {
  const base = Deno.UnsafePointer.value(Deno.UnsafePointer.of(block));
  longs.set([
    0n, // msg_name
    0n, // msg_namelen
    base + BigInt(IOVEC), // msg_iov
    1n, // msg_iovlen
    base + BigInt(CONTROL), // msg_control
    BigInt(controlSpace(descriptorCount)), // msg_controllen
    0n, // msg_flags
    base + BigInt(DATA), // iov_base
    BigInt(byteCount), // iov_len
  ]);
}

function writeDescriptors(descriptors: readonly number[]): void {
  longs[LONG.cmsg_len] = BigInt(controlLength(descriptors.length));
  ints[INT.cmsg_level] = SOL_SOCKET;
  ints[INT.cmsg_type] = SCM_RIGHTS;
  ints.set(descriptors, INT.cmsg_data);
}

function readDescriptors(): Descriptor[] {
  const hasRights = longs[LONG.msg_controllen] > 0n && ints[INT.cmsg_type] === SCM_RIGHTS;
  if (!hasRights) return [];

  const count = (Number(longs[LONG.cmsg_len]) - CONTROL_HEADER_SIZE) / FD_SIZE;
  const fds = ints.subarray(INT.cmsg_data, INT.cmsg_data + count);
  return Array.from(fds, (fd) => new Descriptor(fd, "a passed file"));
}

/**
 * Sends all of `bytes`, with the descriptors. On a socket that never blocks, it throws where it
 * would have to wait.
 */
export function send(
  socket: Descriptor,
  bytes: Uint8Array,
  descriptors: readonly number[] = [],
): void {
  while (bytes.length > 0) {
    const part = bytes.subarray(0, CAPACITY);
    writeHeader(part.length, descriptors.length);
    writeDescriptors(descriptors);
    block.set(part, DATA);

    const sent = c.sendmsg(socket.fd, block, MSG_NOSIGNAL);
    if (sent < 0 && errno() === Errno.EINTR) continue;
    bytes = bytes.subarray(checked(sent, "send to", socket.name));
    descriptors = [];
  }
}

/** What has arrived: no bytes at the end of the stream, and undefined if nothing has yet. */
export function receive(
  socket: Descriptor,
): { bytes: Uint8Array; descriptors: Descriptor[] } | undefined {
  writeHeader(CAPACITY, MAX_DESCRIPTORS);
  const count = Number(c.recvmsg(socket.fd, block, MSG_CMSG_CLOEXEC));
  if (count < 0) {
    if (errno() === Errno.EAGAIN || errno() === Errno.EINTR) return undefined;
    return { bytes: new Uint8Array(), descriptors: [] };
  }

  const descriptors = readDescriptors();
  // With a descriptor lost, the later ones would be taken for the wrong files.
  const hasLostOne = (ints[INT.msg_flags] & MSG_CTRUNC) !== 0;
  if (hasLostOne) return { bytes: new Uint8Array(), descriptors };
  return { bytes: block.slice(DATA, DATA + count), descriptors };
}
