// Passes bytes both ways between a client and its server.

import { concat } from "@std/bytes/concat";
import { Failure } from "../../failure.ts";
import { type Descriptor, duplicate } from "../../linux/descriptor.ts";
import { SocketStream } from "../../linux/socket_stream.ts";
import { type SpliceEnd, spliceSocket } from "../../linux/splice_socket.ts";
import { endWriting, resetOnClose, sendWithoutDelay } from "../../linux/tcp.ts";
import { parseHttpResponse } from "./http.ts";
import { Patience } from "./patience.ts";
import { Peer } from "./peer.ts";

/** How long a connection may last. */
export interface Lifetime {
  /** Aborts once the sandbox has ended. What it has sent is still delivered. */
  closing: AbortSignal;
  /** Aborts when everything has to stop. */
  end: AbortSignal;
}

/** A connection whose handshake is over. */
export interface Relayed {
  client: Descriptor;
  server: Descriptor;
  /** What goes to the server first. */
  opening: Uint8Array<ArrayBuffer>[];
  /** Whether the server answers in plain HTTP. */
  isHttp: boolean;
}

/** What is done in one direction before the rest is moved unread. */
type Prelude = (from: Peer, to: Peer) => Promise<void>;

async function passResponseHeads(server: Peer, client: Peer): Promise<void> {
  while (true) {
    const { forwarded, isInterim } = await server.read(parseHttpResponse);
    await client.write(forwarded);
    if (!isInterim) return await client.write(server.unread);
  }
}

/** Moves one direction to its end. */
async function pass(
  source: Descriptor,
  socket: Descriptor,
  signal: AbortSignal,
  prelude?: Prelude,
): Promise<SpliceEnd> {
  try {
    // The other direction waits to read this socket, and a descriptor has one wait at a time.
    using sink = duplicate(socket);
    sendWithoutDelay(sink);

    const peerAt = (end: Descriptor) => new Peer(new SocketStream(end, signal));
    await prelude?.(peerAt(source), peerAt(sink));

    const end = await spliceSocket(source, sink, signal);
    if (end === "end of stream") endWriting(sink);
    return end;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return "cannot read";
  }
}

/** Resolves once both directions have ended. The caller closes the sockets. */
export async function relay(
  { client, server, opening, isHttp }: Relayed,
  { closing, end }: Lifetime,
): Promise<void> {
  using broken = new Patience([end]);
  const { signal } = broken;

  // A stream that has broken off must not look complete to the other side. One that cannot be
  // written leaves the opposite direction alone, which may hold the reason.
  const resetIfBroken = (receiver: Descriptor) => (how: SpliceEnd) => {
    if (how === "cannot read") broken.abort();
    if (how === "cannot read" || how === "aborted") resetOnClose(receiver);
  };

  const sendOpening: Prelude = (_, to) => to.write(concat(opening));
  const upload = pass(client, server, signal, sendOpening).then(resetIfBroken(server));

  // Once the sandbox has ended, nobody is left to read.
  using whileRead = new Patience([signal, closing]);
  const prelude = isHttp ? passResponseHeads : undefined;
  const download = pass(server, client, whileRead.signal, prelude).then(resetIfBroken(client));

  await Promise.all([upload, download]);
}
