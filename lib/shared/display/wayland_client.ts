// As much of a Wayland client as it takes to list a compositor's globals and to ask it for a
// security context.

import { concat } from "@std/bytes/concat";
import { Failure, quote } from "../../failure.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { becomesReadable } from "../../linux/poll.ts";
import { connectAtOnce, peerOf, receive, send } from "../../linux/socket.ts";
import { Arguments, encodeMessage, type Message, splitMessages } from "./wayland_wire.ts";

const CONTEXT_MANAGER = "wp_security_context_manager_v1";
const PATIENCE_MS = 5000;

/** The one object that every connection starts with. */
const DISPLAY = 1;

const REQUEST = {
  display: { sync: 0, getRegistry: 1 },
  registry: { bind: 0 },
  manager: { createListener: 1 },
  context: { setEngine: 1, setAppId: 2, setInstanceId: 3, commit: 4 },
} as const;
const EVENT = { display: { error: 0 }, registry: { global: 0 } } as const;

/** What a compositor is told of a security context. */
export interface ContextRequest {
  /** The socket on which it is to take the sandbox's connections. */
  listener: Descriptor;
  /** A pipe's reading end. It stops listening once the other end is closed. */
  closeSignal: Descriptor;
  appId: string;
  instanceId: string;
}

/** A connection to a compositor. */
export class WaylandClient implements Disposable {
  /** The interfaces that are offered, each with the number that it is bound by. */
  readonly globals = new Map<string, number>();
  #socket: Descriptor;
  #unread: Uint8Array = new Uint8Array();
  #lastId = DISPLAY;
  #registry = this.#newId();

  /** Connects, and waits for the list of globals. */
  constructor(path: string) {
    using cleanup = new DisposableStack();
    this.#socket = cleanup.use(connectAtOnce(path));

    this.#explaining("use", () => {
      this.#request(DISPLAY, REQUEST.display.getRegistry, [this.#registry]);
      this.#roundTrip();
    });
    cleanup.move();
  }

  get offersContexts(): boolean {
    return this.globals.has(CONTEXT_MANAGER);
  }

  /** The process that listens on the socket. */
  get serverPid(): number {
    return peerOf(this.#socket).pid;
  }

  /** Returns once the compositor has accepted the context, which outlasts this connection. */
  createContext({ listener, closeSignal, appId, instanceId }: ContextRequest): void {
    const manager = this.#newId();
    const context = this.#newId();
    const version = 1;
    const binding = [this.globals.get(CONTEXT_MANAGER)!, CONTEXT_MANAGER, version, manager];
    const fds = [listener.fd, closeSignal.fd];

    this.#explaining("get a security context from", () => {
      this.#request(this.#registry, REQUEST.registry.bind, binding);
      this.#request(manager, REQUEST.manager.createListener, [context], fds);
      this.#request(context, REQUEST.context.setEngine, ["firedoor"]);
      this.#request(context, REQUEST.context.setAppId, [appId]);
      this.#request(context, REQUEST.context.setInstanceId, [instanceId]);
      this.#request(context, REQUEST.context.commit, []);
      this.#roundTrip();
    });
  }

  #explaining(action: string, steps: () => void): void {
    try {
      steps();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      throw new Failure(
        `cannot ${action} the compositor at ${quote(this.#socket.name)}: ${error.message}`,
      );
    }
  }

  #newId(): number {
    this.#lastId += 1;
    return this.#lastId;
  }

  #request(
    object: number,
    opcode: number,
    args: readonly (number | string)[],
    fds: readonly number[] = [],
  ): void {
    send(this.#socket, encodeMessage(object, opcode, args), fds);
  }

  /** Handles events until the compositor has dealt with every request so far. */
  #roundTrip(): void {
    const callback = this.#newId();
    this.#request(DISPLAY, REQUEST.display.sync, [callback]);

    const deadline = performance.now() + PATIENCE_MS;
    while (performance.now() < deadline) {
      const events = this.#receive(deadline - performance.now());
      for (const event of events) this.#handle(event);
      if (events.some(({ object }) => object === callback)) return;
    }
    throw new Failure(`it does not answer within ${PATIENCE_MS / 1000} s`);
  }

  #receive(timeoutMs: number): Message[] {
    if (!becomesReadable(this.#socket.fd, timeoutMs)) return [];
    const arrived = receive(this.#socket);
    if (!arrived) return [];

    for (const descriptor of arrived.descriptors) descriptor[Symbol.dispose]();
    if (arrived.bytes.length === 0) throw new Failure("it has closed the connection");

    const { messages, rest } = splitMessages(concat([this.#unread, arrived.bytes]));
    this.#unread = rest;
    return messages;
  }

  #handle({ object, opcode, body }: Message): void {
    const args = new Arguments(body);
    if (object === DISPLAY && opcode === EVENT.display.error) {
      const [_culprit, _code] = [args.number(), args.number()];
      throw new Failure(`it says ${quote(args.string())}`);
    }
    if (object === this.#registry && opcode === EVENT.registry.global) {
      const number = args.number();
      this.globals.set(args.string(), number);
    }
  }

  [Symbol.dispose](): void {
    this.#socket[Symbol.dispose]();
  }
}
