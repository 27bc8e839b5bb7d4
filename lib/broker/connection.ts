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

/** A request with its descriptors. They are closed once it is answered. */
export interface Call extends Request {
  streams: Descriptor[];
  files: Descriptor[];
  /** The signals that the caller has sent, and that no program has taken yet. A caller that leaves sends SIGHUP. */
  signals: Set<Deno.Signal>;
  /** Set by the handler once a program takes them. */
  onSignal?: (signal: Deno.Signal) => void;
}

/** What a connection needs of the broker. */
export interface Handler {
  answer(call: Call): Promise<Reply>;
  /** Notes a refusal that no request has led to. */
  note(message: string): void;
}

/** Sends one reply, if the caller takes it at once. */
export function reply(socket: Descriptor, answer: Reply): boolean {
  return attempt(() => (send(socket, encodeReply(answer)), true)) ?? false;
}

function signal(name: Deno.Signal, call: Call | undefined): void {
  if (call?.onSignal) call.onSignal(name);
  else call?.signals.add(name);
}

/** Serves a connection until it ends, and closes it. */
export async function serveConnection(connection: Descriptor, handler: Handler): Promise<void> {
  using socket = connection;
  const reader = new FrameReader();
  const passed: Descriptor[] = [];
  const calls: Call[] = [];
  const end = new AbortController();
  const fault = (
    code: Reply["code"],
    message: string,
  ): Reply => (handler.note(message), { code, status: REFUSED, message });
  const idle = () =>
    setTimeout(
      () => (reply(socket, fault("refused", `no request came in ${LIMITS.idle / 1000} s`)),
        end.abort()),
      LIMITS.idle,
    );
  let timer = idle();
  let queue = Promise.resolve();
  let queued = 0;

  function enqueue(work: () => Reply | Promise<Reply>): void {
    clearTimeout(timer);
    queued++;
    queue = queue.then(async () => {
      if (!reply(socket, await work())) end.abort();
      if (--queued === 0) timer = idle();
    });
  }

  function take(frame: Frame): void {
    if (frame.type === TYPE.signal) return signal(decodeSignal(frame), calls[0]);
    if (frame.type !== TYPE.request) {
      return enqueue(() => fault("unknown-type", `there is no message of type ${frame.type}`));
    }
    const request = decodeRequest(frame);
    const [streams, files] = [
      request.hasStreams ? 3 : 0,
      request.arguments.filter(({ isFile }) => isFile).length,
    ];
    if (files > LIMITS.files) throw new Failure(`a request may have ${LIMITS.files} files`);
    if (passed.length < streams + files) {
      throw new Failure(
        `the request needs ${streams + files} descriptors, and ${passed.length} came`,
      );
    }
    const call = {
      ...request,
      streams: passed.splice(0, streams),
      files: passed.splice(0, files),
      signals: new Set<Deno.Signal>(),
    };
    calls.push(call);
    enqueue(() =>
      handler.answer(call).finally(() => {
        calls.shift();
        for (const descriptor of [...call.streams, ...call.files]) descriptor[Symbol.dispose]();
      })
    );
  }

  try {
    while (await whenReady(socket.fd, end.signal), !end.signal.aborted) {
      const received = receive(socket);
      if (!received) continue;
      passed.push(...received.descriptors);
      if (received.bytes.length === 0) break;
      const held = calls.reduce(
        (sum, call) => sum + call.streams.length + call.files.length,
        passed.length,
      );
      if (held > LIMITS.files + 3) {
        throw new Failure(`a connection may hold ${LIMITS.files + 3} descriptors`);
      }
      for (const frame of reader.push(received.bytes)) {
        if (queued >= LIMITS.backlog) {
          throw new Failure(`${LIMITS.backlog} messages may wait for their replies`);
        }
        take(frame);
      }
    }
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    // After this, nobody can tell which descriptors belong to which request.
    enqueue(() => fault("malformed", error.message));
  } finally {
    for (const descriptor of passed) descriptor[Symbol.dispose]();
    for (const call of calls) signal("SIGHUP", call);
    await queue;
    clearTimeout(timer);
  }
}
