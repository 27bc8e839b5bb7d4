// The one way out of a sandbox with an empty network namespace.
//
//  1. The sandbox is started with one end of a socket pair, the line. Before the program runs, a
//     step of ours listens on the sandbox's own loopback (entrances.ts), sends those sockets down
//     the line, and closes it. So nothing listens outside, and no other process can use the proxy.
//  2. This process accepts their connections. A client names its target in HTTP or SOCKS5
//     (handshake.ts), or by the port that it has connected to.
//  3. The target is checked, resolved, checked again and connected to (gate.ts).
//  4. The bytes are passed on (relay.ts).

import { Failure } from "../../failure.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { becomesReadable, whenReady } from "../../linux/poll.ts";
import { accept, receive, socketPair } from "../../linux/socket.ts";
import { SocketStream } from "../../linux/socket_stream.ts";
import { endWriting, resetOnClose } from "../../linux/tcp.ts";
import { after, sleep } from "../../linux/timer.ts";
import { type Endpoint, formatEndpoint } from "./endpoint.ts";
import { type Entrance, PROXY_FD, type ProxyPlan } from "./entrances.ts";
import { type Gate, type HostRefusal, passGate, Refused } from "./gate.ts";
import { type Fault, type Handshake, noHandshake, parseProtocol } from "./handshake.ts";
import { Patience } from "./patience.ts";
import { HungUp, Malformed, Peer } from "./peer.ts";
import { type Lifetime, relay } from "./relay.ts";

/** How a proxy speaks of what it does. It does not repeat itself. */
export interface ProxyOptions extends Pick<Gate, "optionName"> {
  /** Gets each target that is connected to. */
  onConnection?(target: Endpoint): void;
  /** Gets each connection that is not allowed. */
  onRefusal(refusal: HostRefusal): void;
  /** Gets the reason why another connection was not made. */
  onFailure(message: string): void;
}

/** Further ones wait until one of these has ended. Each takes eight descriptors. */
const MAX_CONNECTIONS = 256;

/** A sandbox can cause any number of different reports. */
const REMEMBERED_REPORTS = 1000;

/** How long the last bytes of a sandbox that has ended may take. */
const LAST_BYTES_MS = 2000;

/** The pause after a connection that could not be accepted, as for want of descriptors. */
const RETRY_MS = 50;

function faultOf(error: Failure): Fault {
  if (error instanceof Refused) return "refused";
  return error instanceof Malformed ? "malformed" : "unreachable";
}

/** Closing with bytes unread would reset the connection, and the client might lose the answer. */
async function sayLastWords(
  socket: Descriptor,
  words: Uint8Array<ArrayBuffer>,
  closing: AbortSignal,
): Promise<void> {
  using patience = new Patience([closing], LAST_BYTES_MS);
  const stream = new SocketStream(socket, patience.signal);
  await new Peer(stream).write(words).catch(() => {});
  endWriting(socket);

  const discarded = new Uint8Array(64 << 10);
  while (await stream.read(discarded) !== null);
}

/** Serves one sandbox, from its making until it is disposed. */
export class HostProxy implements AsyncDisposable {
  /** What the sandbox has to be started with: its end of the line, by the number that it has there. */
  readonly passed: ReadonlyMap<number, Descriptor>;
  readonly #reported = new Set<string>();
  readonly #gate: Gate;
  readonly #closing = new AbortController();
  readonly #end = new AbortController();
  readonly #lifetime: Lifetime = { closing: this.#closing.signal, end: this.#end.signal };
  readonly #connections = new Set<Promise<void>>();
  readonly #listening: Promise<void>;

  constructor({ allowed, entrances }: ProxyPlan, private options: ProxyOptions) {
    // The listeners of many ports do not fit into the line at once.
    const [ours, theirs] = socketPair({ blocks: true });
    this.passed = new Map([[PROXY_FD, theirs]]);
    this.#gate = { allowed, optionName: options.optionName };
    this.#listening = this.#listen(ours, entrances);
  }

  /** Takes one listener for each entrance, in their order, and serves them all. */
  async #listen(ours: Descriptor, entrances: readonly Entrance[]): Promise<void> {
    using line = ours;
    const loops: Promise<void>[] = [];

    for (const entrance of entrances) {
      await whenReady(line.fd, this.#lifetime.closing);
      if (!becomesReadable(line.fd, 0)) break;

      const [listener] = receive(line)?.descriptors ?? [];
      if (!listener) break;
      loops.push(this.#acceptUntilClosed(listener, entrance));
    }
    await Promise.all(loops);
  }

  async #acceptUntilClosed(socket: Descriptor, entrance: Entrance): Promise<void> {
    using listener = socket;
    const { closing, end } = this.#lifetime;

    // A program may connect, write and exit before its connection is accepted.
    const isWanted = () => !closing.aborted || (!end.aborted && becomesReadable(listener.fd, 0));
    while (isWanted()) {
      await whenReady(listener.fd, closing);
      while (this.#connections.size >= MAX_CONNECTIONS) await Promise.race(this.#connections);

      const client = accept(listener);
      if (client) this.#track(this.#serve(client, entrance));
      else if (isWanted()) await sleep(RETRY_MS);
    }
  }

  #track(serving: Promise<void>): void {
    const connection: Promise<void> = serving
      .catch((error) => this.options.onFailure(`unexpected error: ${error}`))
      .finally(() => this.#connections.delete(connection));
    this.#connections.add(connection);
  }

  async #serve(socket: Descriptor, { target }: Entrance): Promise<void> {
    using client = socket;
    const { closing, end } = this.#lifetime;
    const peer = new Peer(new SocketStream(client, end));

    let handshake: Handshake | undefined;
    try {
      handshake = target ? noHandshake(target) : await peer.read(parseProtocol);
      const wish = await handshake.readWish(peer);

      // A client that waits for an answer has sent nothing that could be lost.
      const { confirmation, httpHead } = wish;
      using server = await passGate(wish.target, this.#gate, confirmation ? closing : end);
      if (this.#isNews(formatEndpoint(wish.target))) this.options.onConnection?.(wish.target);
      if (confirmation) await peer.write(confirmation);

      const opening = httpHead ? [httpHead, peer.unread] : [peer.unread];
      await relay({ client, server, opening, isHttp: httpHead !== undefined }, this.#lifetime);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.#report(error);

      const words = handshake?.decline?.(faultOf(error), error.message);
      if (words) await sayLastWords(client, words, closing);
      else resetOnClose(client);
    }
  }

  #isNews(report: string): boolean {
    if (this.#reported.has(report)) return false;

    if (this.#reported.size >= REMEMBERED_REPORTS) this.#reported.clear();
    this.#reported.add(report);
    return true;
  }

  #report(error: Failure): void {
    if (error instanceof HungUp || !this.#isNews(error.message)) return;

    const { onRefusal, onFailure } = this.options;
    if (error instanceof Refused) onRefusal(error.refusal);
    else if (error instanceof Malformed) onFailure(`cannot serve a connection: ${error.message}`);
    else if (!this.#lifetime.closing.aborted) onFailure(error.message);
  }

  /** To be called once the sandbox has ended. Every refusal has been reported when this resolves. */
  async [Symbol.asyncDispose](): Promise<void> {
    for (const line of this.passed.values()) line[Symbol.dispose]();
    this.#closing.abort();
    using _limit = after(LAST_BYTES_MS, () => this.#end.abort());

    await this.#listening;
    await Promise.all(this.#connections);
  }
}
