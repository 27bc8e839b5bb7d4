// Unix stream sockets with descriptor passing and peer credentials, which Deno lacks.

import { Failure, quote } from "../failure.ts";
import { Descriptor } from "./descriptor.ts";
import { readText } from "./files.ts";
import { attempt, checked, cString, Errno, errno, libc, SystemError } from "./libc.ts";

const c = {
  socket: libc("socket", { parameters: ["i32", "i32", "i32"], result: "i32" }),
  bind: libc("bind", { parameters: ["i32", "buffer", "u32"], result: "i32" }),
  listen: libc("listen", { parameters: ["i32", "i32"], result: "i32" }),
  accept: libc("accept4", { parameters: ["i32", "pointer", "pointer", "i32"], result: "i32" }),
  connect: libc("connect", { parameters: ["i32", "buffer", "u32"], result: "i32" }),
  getsockopt: libc("getsockopt", {
    parameters: ["i32", "i32", "i32", "buffer", "buffer"],
    result: "i32",
  }),
  sendmsg: libc("sendmsg", { parameters: ["i32", "buffer", "i32"], result: "isize" }),
  recvmsg: libc("recvmsg", { parameters: ["i32", "buffer", "i32"], result: "isize" }),
};
const [AF_UNIX, SOCK_STREAM, SOCK_DGRAM, SOCK_CLOEXEC, SOCK_NONBLOCK] = [
  1,
  1,
  2,
  0o2000000,
  0o4000,
];
const [SOL_SOCKET, SO_PEERCRED, SCM_RIGHTS] = [1, 17, 1];
const [MSG_CTRUNC, MSG_NOSIGNAL, MSG_CMSG_CLOEXEC] = [8, 0x4000, 0x40000000];
/** The most that the kernel passes in one message. */
const MAX_DESCRIPTORS = 253;

function withAddress(
  path: string,
  flags: number,
  use: (fd: number, address: Uint8Array<ArrayBuffer>) => void,
): Descriptor {
  const name = cString(path);
  if (name.length > 108) {
    throw new Failure(`cannot use the socket ${quote(path)}: its path is too long`);
  }
  // "@" starts a name in the abstract namespace, which has no NUL at its end.
  const isAbstract = path[0] === "@";
  const address = new Uint8Array(110).subarray(0, name.length + (isAbstract ? 1 : 2));
  new Uint16Array(address.buffer)[0] = AF_UNIX;
  address.set(isAbstract ? name.subarray(1, -1) : name, isAbstract ? 3 : 2);
  using cleanup = new DisposableStack();
  const fd = checked(c.socket(AF_UNIX, SOCK_CLOEXEC | flags, 0), "open the socket", path);
  const socket = cleanup.use(new Descriptor(fd, path));
  use(fd, address);
  cleanup.move();
  return socket;
}

/** Makes a listening socket that never blocks. */
export function listen(path: string): Descriptor {
  return withAddress(path, SOCK_STREAM | SOCK_NONBLOCK, (fd, address) => {
    checked(c.bind(fd, address, address.length), "create", path);
    checked(c.listen(fd, 128), "listen on", path);
  });
}

/** Connects. The socket blocks. */
export function connect(path: string, kind: "stream" | "datagram" = "stream"): Descriptor {
  return withAddress(
    path,
    kind === "stream" ? SOCK_STREAM : SOCK_DGRAM,
    (fd, address) => checked(c.connect(fd, address, address.length), "connect to", path),
  );
}

/** Connects, or fails where the server's queue is full. The socket never blocks. */
export function connectAtOnce(path: string): Descriptor {
  return withAddress(
    path,
    SOCK_STREAM | SOCK_NONBLOCK,
    (fd, address) => checked(c.connect(fd, address, address.length), "connect to", path),
  );
}

/** Whether a path is there, and nothing listens on it. */
export function isAbandoned(path: string): boolean {
  const ECONNREFUSED = 111;
  try {
    connectAtOnce(path)[Symbol.dispose]();
    return false;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return error instanceof SystemError && error.errno === ECONNREFUSED;
  }
}

/** The sockets of this network namespace that were bound to a path. */
export function boundSockets(): { inode: string; path: string }[] {
  const INODE_AND_PATH = /^(?:\S+ +){6}(\d+) (\/.*)$/gm;
  const rows = attempt(() => readText("/proc/self/net/unix"))?.matchAll(INODE_AND_PATH) ?? [];
  return Array.from(rows, ([, inode, path]) => ({ inode, path }));
}

/** The next connection, which never blocks; undefined if none waits. */
export function accept(listener: Descriptor): Descriptor | undefined {
  const fd = c.accept(listener.fd, null, null, SOCK_CLOEXEC | SOCK_NONBLOCK);
  return fd < 0 ? undefined : new Descriptor(fd, listener.name);
}

/** The process that connected, as this one's namespaces number it. The kernel vouches for it. */
export function peerOf(socket: Descriptor): { pid: number; uid: number } {
  const credentials = new Uint32Array(3);
  checked(
    c.getsockopt(socket.fd, SOL_SOCKET, SO_PEERCRED, credentials, Uint32Array.of(12)),
    "ask the peer of",
    socket.name,
  );
  return { pid: credentials[0], uid: credentials[1] };
}

// One buffer holds `struct msghdr`, its `iovec`, the control message and the data.
const [IOVEC, CONTROL, DATA, CAPACITY] = [56, 72, 2048, 1 << 16];
const block = new Uint8Array(new ArrayBuffer(DATA + CAPACITY));
const longs = new BigUint64Array(block.buffer);
const ints = new Int32Array(block.buffer);
const FIRST_FD = (CONTROL + 16) / 4;

function prepare(dataLength: number, controlLength: number): void {
  const base = Deno.UnsafePointer.value(Deno.UnsafePointer.of(block));
  const at = (offset: number) => base + BigInt(offset);
  longs.set([
    0n,
    0n,
    at(IOVEC),
    1n,
    at(CONTROL),
    BigInt(controlLength),
    0n,
    at(DATA),
    BigInt(dataLength),
  ]);
}

/** Sends all of `bytes`, with the descriptors. On a socket that never blocks, it throws where it would have to wait. */
export function send(
  socket: Descriptor,
  bytes: Uint8Array,
  descriptors: readonly number[] = [],
): void {
  while (bytes.length > 0) {
    const part = bytes.subarray(0, CAPACITY);
    const length = 16 + 4 * descriptors.length;
    prepare(part.length, descriptors.length > 0 ? length + 7 & ~7 : 0);
    longs[CONTROL / 8] = BigInt(length);
    ints.set([SOL_SOCKET, SCM_RIGHTS, ...descriptors], FIRST_FD - 2);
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
  prepare(CAPACITY, 16 + 4 * MAX_DESCRIPTORS + 4);
  const count = Number(c.recvmsg(socket.fd, block, MSG_CMSG_CLOEXEC));
  if (count < 0) {
    return errno() === Errno.EAGAIN || errno() === Errno.EINTR
      ? undefined
      : { bytes: new Uint8Array(), descriptors: [] };
  }
  const passed = longs[5] > 0n && ints[FIRST_FD - 1] === SCM_RIGHTS
    ? (Number(longs[CONTROL / 8]) - 16) / 4
    : 0;
  const descriptors = Array.from(
    ints.subarray(FIRST_FD, FIRST_FD + passed),
    (fd) => new Descriptor(fd, "a passed file"),
  );
  // With a descriptor lost, the later ones would be taken for the wrong files.
  return { bytes: block.slice(DATA, ints[12] & MSG_CTRUNC ? DATA : DATA + count), descriptors };
}
