// TCP sockets as descriptors, which Deno's are not: these can be passed on, and spliced.

import { Descriptor } from "./descriptor.ts";
import { checked, errno, libc, SystemError } from "./libc.ts";
import { whenWritable } from "./poll.ts";

const c = {
  socket: libc("socket", { parameters: ["i32", "i32", "i32"], result: "i32" }),
  bind: libc("bind", { parameters: ["i32", "buffer", "u32"], result: "i32" }),
  listen: libc("listen", { parameters: ["i32", "i32"], result: "i32" }),
  connect: libc("connect", { parameters: ["i32", "buffer", "u32"], result: "i32" }),
  shutdown: libc("shutdown", { parameters: ["i32", "i32"], result: "i32" }),
  setsockopt: libc("setsockopt", {
    parameters: ["i32", "i32", "i32", "buffer", "u32"],
    result: "i32",
  }),
  getsockopt: libc("getsockopt", {
    parameters: ["i32", "i32", "i32", "buffer", "buffer"],
    result: "i32",
  }),
};
const [SOCK_STREAM, SOCK_CLOEXEC, SOCK_NONBLOCK] = [1, 0o2000000, 0o4000];
const [SOL_SOCKET, SO_ERROR, SO_LINGER] = [1, 4, 13];
const [IPPROTO_TCP, TCP_NODELAY] = [6, 1];
const [ETIMEDOUT, EINPROGRESS] = [110, 115];

/** How many connections wait at a listener. */
export const BACKLOG = 1024;

/** `struct sockaddr_in` and `struct sockaddr_in6`: the family, the size, and where the address is. */
export const LAYOUTS = [
  { family: 2, size: 16, offset: 4, length: 4 },
  { family: 10, size: 28, offset: 8, length: 16 },
] as const;

/** The `struct sockaddr` for an address of 4 or 16 bytes, and a port. */
export function tcpAddress(ip: Uint8Array, port: number): Uint8Array<ArrayBuffer> {
  const { family, size, offset } = LAYOUTS.find(({ length }) => length === ip.length)!;
  const address = new Uint8Array(size);
  const fields = new DataView(address.buffer);

  fields.setUint16(0, family, true);
  fields.setUint16(2, port);
  address.set(ip, offset);
  return address;
}

function openSocket(address: Uint8Array, name: string): Descriptor {
  const [family] = address;
  const fd = c.socket(family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  return new Descriptor(checked(fd, "open a socket for", name), name);
}

/** Makes a listening socket that never blocks. `name` is for messages. */
export function listenTcp(address: Uint8Array<ArrayBuffer>, name: string): Descriptor {
  using cleanup = new DisposableStack();
  const socket = cleanup.use(openSocket(address, name));
  checked(c.bind(socket.fd, address, address.length), "listen on", name);
  checked(c.listen(socket.fd, BACKLOG), "listen on", name);

  cleanup.move();
  return socket;
}

/** Connects, unless `patience` aborts first. The socket never blocks. `name` is for messages. */
export async function connectTcp(
  address: Uint8Array<ArrayBuffer>,
  name: string,
  patience: AbortSignal,
): Promise<Descriptor> {
  using cleanup = new DisposableStack();
  const socket = cleanup.use(openSocket(address, name));
  const hasFailed = c.connect(socket.fd, address, address.length) < 0 && errno() !== EINPROGRESS;
  if (hasFailed) throw new SystemError("connect to", name, errno());

  await whenWritable(socket.fd, patience);
  if (patience.aborted) throw new SystemError("connect to", name, ETIMEDOUT);

  const error = new Int32Array(1);
  c.getsockopt(socket.fd, SOL_SOCKET, SO_ERROR, error, Uint32Array.of(error.byteLength));
  if (error[0] !== 0) throw new SystemError("connect to", name, error[0]);

  cleanup.move();
  return socket;
}

/** Has small writes sent at once. */
export function sendWithoutDelay(socket: Descriptor): void {
  const isOn = Int32Array.of(1);
  c.setsockopt(socket.fd, IPPROTO_TCP, TCP_NODELAY, isOn, isOn.byteLength);
}

/** Tells the peer that no more is coming. The other direction stays open. */
export function endWriting(socket: Descriptor): void {
  const SHUT_WR = 1;
  c.shutdown(socket.fd, SHUT_WR);
}

/** Has the peer see an error, and no orderly end, when the socket is closed. */
export function resetOnClose(socket: Descriptor): void {
  const lingerForNoTime = Int32Array.of(1, 0);
  c.setsockopt(socket.fd, SOL_SOCKET, SO_LINGER, lingerForNoTime, lingerForNoTime.byteLength);
}
