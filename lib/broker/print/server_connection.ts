// A connection to the print server, on its socket or over TCP.

import { Failure } from "../../failure.ts";
import { Errno, SystemError } from "../../linux/libc.ts";
import { connectAtOnce } from "../../linux/socket.ts";
import { SocketStream } from "../../linux/socket_stream.ts";
import type { Sink, Source } from "./http.ts";

/** Where a print server listens. */
export type Address = { path: string } | { hostname: string; port: number };

/** Disposing it closes it, and ends a read that waits. */
export type Connection = Source & Sink & Disposable;

const ECONNREFUSED = 111;
const SYSTEM_DETAIL = / \(os error.*/s;

/** Connects. A socket is not left to Deno, whose code for that would take memory. */
export async function connectTo(address: Address): Promise<Connection> {
  if ("hostname" in address) return await Deno.connect(address);

  const socket = connectAtOnce(address.path);
  const closed = new AbortController();
  return Object.assign(new SocketStream(socket, closed.signal), {
    [Symbol.dispose]() {
      closed.abort();
      socket[Symbol.dispose]();
    },
  });
}

/** The value of the field `Host` for a server. */
export function hostOf(address: Address): string {
  if ("path" in address) return "localhost";
  const { hostname, port } = address;
  return hostname.includes(":") ? `[${hostname}]:${port}` : `${hostname}:${port}`;
}

/** Whether an error in writing means that the server has closed the connection. */
export function hasHungUp(error: unknown): boolean {
  const { BrokenPipe, ConnectionReset } = Deno.errors;
  return [SystemError, BrokenPipe, ConnectionReset].some((kind) => error instanceof kind);
}

/** Why connecting or reading has failed, for the user. */
export function reasonFor(error: Error): string {
  const isAbsent = error instanceof SystemError
    ? error.errno === Errno.ENOENT || error.errno === ECONNREFUSED
    : error instanceof Deno.errors.ConnectionRefused;
  if (isAbsent) return "none is running there";
  return error instanceof Failure ? error.message : error.message.replace(SYSTEM_DETAIL, "");
}
