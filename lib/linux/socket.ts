// Unix stream sockets with descriptor passing and peer credentials, which Deno lacks.

import { Failure, quote } from "../failure.ts";
import { Descriptor } from "./descriptor.ts";
import { readText } from "./files.ts";
import { attempt, checked, cString, libc, SystemError } from "./libc.ts";

export { receive, send } from "./socket_message.ts";

const c = {
  socket: libc("socket", { parameters: ["i32", "i32", "i32"], result: "i32" }),
  socketpair: libc("socketpair", { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" }),
  bind: libc("bind", { parameters: ["i32", "buffer", "u32"], result: "i32" }),
  listen: libc("listen", { parameters: ["i32", "i32"], result: "i32" }),
  accept: libc("accept4", { parameters: ["i32", "pointer", "pointer", "i32"], result: "i32" }),
  connect: libc("connect", { parameters: ["i32", "buffer", "u32"], result: "i32" }),
  getsockopt: libc("getsockopt", {
    parameters: ["i32", "i32", "i32", "buffer", "buffer"],
    result: "i32",
  }),
};
const AF_UNIX = 1;
const [SOCK_STREAM, SOCK_DGRAM, SOCK_CLOEXEC, SOCK_NONBLOCK] = [1, 2, 0o2000000, 0o4000];
const [SOL_SOCKET, SO_PEERCRED] = [1, 17];
const BACKLOG = 128;
/** The sizes of the two fields of `struct sockaddr_un`. */
const [FAMILY_SIZE, PATH_SIZE] = [2, 108];

/** The `struct sockaddr_un` for a path, cut to the length that is used. */
function socketAddress(path: string): Uint8Array<ArrayBuffer> {
  const name = cString(path);
  if (name.length > PATH_SIZE) {
    throw new Failure(`cannot use the socket ${quote(path)}: its path is too long`);
  }

  const address = new Uint8Array(FAMILY_SIZE + PATH_SIZE);
  new Uint16Array(address.buffer)[0] = AF_UNIX;
  address.set(name, FAMILY_SIZE);
  if (!path.startsWith("@")) return address.subarray(0, FAMILY_SIZE + name.length);

  // A name in the abstract namespace has a NUL in place of the "@", and none at its end.
  address[FAMILY_SIZE] = 0;
  return address.subarray(0, FAMILY_SIZE + name.length - 1);
}

/** Makes a socket for `path`, and closes it again if `setUp` throws. */
function openSocket(
  path: string,
  type: number,
  setUp: (fd: number, address: Uint8Array<ArrayBuffer>) => void,
): Descriptor {
  const address = socketAddress(path);

  using cleanup = new DisposableStack();
  const fd = checked(c.socket(AF_UNIX, SOCK_CLOEXEC | type, 0), "open the socket", path);
  const socket = cleanup.use(new Descriptor(fd, path));
  setUp(fd, address);
  cleanup.move();
  return socket;
}

function connectAs(path: string, type: number): Descriptor {
  return openSocket(path, type, (fd, address) => {
    checked(c.connect(fd, address, address.length), "connect to", path);
  });
}

/** Makes a listening socket that never blocks. */
export function listen(path: string): Descriptor {
  return openSocket(path, SOCK_STREAM | SOCK_NONBLOCK, (fd, address) => {
    checked(c.bind(fd, address, address.length), "create", path);
    checked(c.listen(fd, BACKLOG), "listen on", path);
  });
}

/** Connects. The socket blocks. */
export function connect(path: string, kind: "stream" | "datagram" = "stream"): Descriptor {
  return connectAs(path, kind === "stream" ? SOCK_STREAM : SOCK_DGRAM);
}

/** Connects, or fails where the server's queue is full. The socket never blocks. */
export function connectAtOnce(path: string): Descriptor {
  return connectAs(path, SOCK_STREAM | SOCK_NONBLOCK);
}

/** Two sockets that are connected to each other. Unless they are to, they never block. */
export function socketPair({ blocks = false } = {}): [Descriptor, Descriptor] {
  const fds = new Int32Array(2);
  const type = SOCK_STREAM | SOCK_CLOEXEC | (blocks ? 0 : SOCK_NONBLOCK);
  checked(c.socketpair(AF_UNIX, type, 0, fds), "create", "a pair of sockets");
  return [new Descriptor(fds[0], "a socket"), new Descriptor(fds[1], "a socket")];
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
  const size = Uint32Array.of(credentials.byteLength);
  const result = c.getsockopt(socket.fd, SOL_SOCKET, SO_PEERCRED, credentials, size);
  checked(result, "ask the peer of", socket.name);
  return { pid: credentials[0], uid: credentials[1] };
}
