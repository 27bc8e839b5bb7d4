// One caller's connection: frames and descriptors in, one reply for each request out, in order.

import { Failure, REFUSED } from "../failure.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { attempt } from "../linux/libc.ts";
import { whenReady } from "../linux/poll.ts";
import { receive, send } from "../linux/socket.ts";
import { type Frame, FrameReader } from "../shared/protocol/frames.ts";
import { LIMITS } from "../shared/protocol/limits.ts";
import {
  decodeRequest,
  decodeSignal,
  encodeReply,
  type Reply,
  type Request,
  TYPE,
} from "../shared/protocol/messages.ts";
import { type Call, closeDescriptors, type Handler, signalCall } from "./call.ts";

const STANDARD_STREAMS = 3;

/** Sends one reply, and tells whether the caller has taken it at once. */
export function sendReply(socket: Descriptor, reply: Reply): boolean {
  const isSent = attempt(() => {
    send(socket, encodeReply(reply));
    return true;
  });
  return isSent ?? false;
}

class Connection {
  #reader = new FrameReader();
  /** Descriptors that have come, and that no request has claimed yet. */
  #unclaimed: Descriptor[] = [];
  /** The calls that wait for their replies. The first is the one that is being answered. */
  #calls: Call[] = [];
  /** Settles once every reply so far has been sent. */
  #replies: Promise<void> = Promise.resolve();
  #repliesOwed = 0;
  #idleTimer: ReturnType<typeof setTimeout> | undefined;
  #end = new AbortController();

  constructor(private socket: Descriptor, private handler: Handler) {}

  async serve(): Promise<void> {
    this.#startIdleTimer();
    try {
      await this.#readUntilEnd();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      // After this, nobody can tell which descriptors belong to which request.
      this.#enqueue(() => this.#fault("malformed", error.message));
    } finally {
      for (const descriptor of this.#unclaimed) descriptor[Symbol.dispose]();
      for (const call of this.#calls) signalCall(call, "SIGHUP");
      await this.#replies;
      clearTimeout(this.#idleTimer);
    }
  }

  async #readUntilEnd(): Promise<void> {
    while (true) {
      await whenReady(this.socket.fd, this.#end.signal);
      if (this.#end.signal.aborted) return;
      const received = receive(this.socket);
      if (!received) continue;

      this.#unclaimed.push(...received.descriptors);
      const hasHungUp = received.bytes.length === 0;
      if (hasHungUp) return;

      this.#requireFewDescriptors();
      for (const frame of this.#reader.push(received.bytes)) this.#takeFrame(frame);
    }
  }

  #requireFewDescriptors(): void {
    const limit = LIMITS.files + STANDARD_STREAMS;
    const claimed = this.#calls.flatMap(({ streams, files }) => [...streams, ...files]);
    if (claimed.length + this.#unclaimed.length > limit) {
      throw new Failure(`a connection may hold ${limit} descriptors`);
    }
  }

  #takeFrame(frame: Frame): void {
    if (this.#repliesOwed >= LIMITS.backlog) {
      throw new Failure(`${LIMITS.backlog} messages may wait for their replies`);
    }

    if (frame.type === TYPE.request) {
      this.#takeRequest(decodeRequest(frame));
    } else if (frame.type === TYPE.signal) {
      const signal = decodeSignal(frame);
      if (this.#calls.length > 0) signalCall(this.#calls[0], signal);
    } else {
      this.#enqueue(() => this.#fault("unknown-type", `there is no message of type ${frame.type}`));
    }
  }

  #takeRequest(request: Request): void {
    const call = this.#claimDescriptors(request);
    this.#calls.push(call);
    this.#enqueue(() =>
      this.handler.answer(call).finally(() => {
        this.#calls.shift();
        closeDescriptors(call);
      })
    );
  }

  #claimDescriptors(request: Request): Call {
    const streamCount = request.hasStreams ? STANDARD_STREAMS : 0;
    const fileCount = request.arguments.filter(({ isFile }) => isFile).length;
    if (fileCount > LIMITS.files) throw new Failure(`a request may have ${LIMITS.files} files`);

    const needed = streamCount + fileCount;
    const came = this.#unclaimed.length;
    if (came < needed) {
      throw new Failure(`the request needs ${needed} descriptors, and ${came} came`);
    }

    const streams = this.#unclaimed.splice(0, streamCount);
    const files = this.#unclaimed.splice(0, fileCount);
    return { ...request, streams, files, signals: new Set() };
  }

  /** Makes a reply once all earlier ones are sent, and sends it. */
  #enqueue(makeReply: () => Reply | Promise<Reply>): void {
    clearTimeout(this.#idleTimer);
    this.#repliesOwed++;

    this.#replies = this.#replies.then(async () => {
      const isSent = sendReply(this.socket, await makeReply());
      if (!isSent) this.#end.abort();

      this.#repliesOwed--;
      if (this.#repliesOwed === 0) this.#startIdleTimer();
    });
  }

  #startIdleTimer(): void {
    this.#idleTimer = setTimeout(() => {
      sendReply(this.socket, this.#fault("refused", `no request came in ${LIMITS.idle / 1000} s`));
      this.#end.abort();
    }, LIMITS.idle);
  }

  /** Logs a fault of the connection, and gives the reply to it. */
  #fault(code: Reply["code"], message: string): Reply {
    this.handler.note(message);
    return { code, status: REFUSED, message };
  }
}

/** Serves a connection until it ends, and closes it. */
export async function serveConnection(connection: Descriptor, handler: Handler): Promise<void> {
  using socket = connection;
  await new Connection(socket, handler).serve();
}
