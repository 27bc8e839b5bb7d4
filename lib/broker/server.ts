// A broker's life: it listens for as long as its sandbox lives. Who is served is in peer_check.ts,
// and the life of a request in broker.ts.

import { REFUSED } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { ensureDir, uniqueName } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { whenReady } from "../linux/poll.ts";
import type { Child } from "../linux/process.ts";
import { accept, listen } from "../linux/socket.ts";
import { sandboxParts } from "../shared/installation/location.ts";
import { LIMITS } from "../shared/protocol/limits.ts";
import { isPrivate, Stage, sweepStages, type Tell } from "../shared/staging/stage.ts";
import { Broker, type Caller } from "./broker.ts";
import { type Channel, writeChannel } from "./channel.ts";
import { sendReply, serveConnection } from "./connection.ts";
import { whyPeerIsRefused } from "./peer_check.ts";
import { channelRoots, handoverRoots } from "./places.ts";
import { PrintDoor } from "./print/door.ts";

/** How a server runs. */
export interface ServerOptions {
  /** Takes each decision. */
  log: Tell;
  /** Whether nothing is made. */
  dryRun: boolean;
  /** Whether the shim's requests are decided, but nobody is asked and no program is started. */
  isRehearsal?: boolean;
}

/** A socket of a channel, and what is done with its connections. */
interface Entrance {
  listener: Descriptor;
  /** Serves a connection until it ends, and closes it. */
  serve(connection: Descriptor): Promise<void>;
  /** Tells a peer why it is not served, where the protocol has a way. */
  explain?(connection: Descriptor, message: string): void;
}

function explainToShim(connection: Descriptor, message: string): void {
  sendReply(connection, { code: "refused", status: REFUSED, message });
}

/** The folders and sockets of the sandboxes that this process serves. Disposing it removes them. */
export class Server implements Disposable {
  #stage: Stage;
  #handoverRoots: string[] = [];
  #cleanup = new DisposableStack();

  constructor(private host: Host, private options: ServerOptions) {
    this.#stage = this.#cleanup.use(new Stage(host, options.log));
    if (options.dryRun) return;

    // A sandbox can be kept from a folder only if that exists when it starts.
    const roots = [...channelRoots(host), ...handoverRoots(host)];
    for (const root of roots) attempt(() => ensureDir(root));

    this.#handoverRoots = handoverRoots(host).filter((root) => isPrivate(root, host));
    sweepStages(host, options.log, roots);
  }

  /** Makes a folder for a channel in one of the roots for those. */
  makeFolder = (root: string): string | undefined =>
    this.options.dryRun ? `${root}/${uniqueName()}/1` : this.#stage.tryFolder([root]);

  /** Opens a channel. The returned function serves it for the sandbox that it is given. */
  open(channel: Channel, caller: Caller): (sandbox: Child) => void {
    writeChannel(channel, sandboxParts().shim);
    const end = new AbortController();
    const { host, options: { log, isRehearsal } } = this;
    const broker = new Broker({ host, caller, roots: this.#handoverRoots, log, isRehearsal });

    const entrances: Entrance[] = [{
      listener: this.#cleanup.use(listen(channel.socket)),
      serve: (connection) => serveConnection(connection, broker),
      explain: explainToShim,
    }];
    if (channel.printing) {
      const door = new PrintDoor(broker.service, log, end.signal);
      const listener = this.#cleanup.use(listen(channel.printing.socket));
      entrances.push({ listener, serve: (connection) => door.serve(connection) });
    }
    this.#cleanup.defer(() => end.abort());

    return (sandbox) => {
      for (const entrance of entrances) this.#acceptUntilEnd(entrance, sandbox, broker, end.signal);
      broker.readTargets();
    };
  }

  async #acceptUntilEnd(
    { listener, serve, explain }: Entrance,
    sandbox: Child,
    broker: Broker,
    end: AbortSignal,
  ): Promise<void> {
    const turnAway = (connection: Descriptor, message: string) => {
      using socket = connection;
      broker.note(message);
      explain?.(socket, message);
    };

    let connections: number = 0;
    while (true) {
      await whenReady(listener.fd, end);
      if (end.aborted) return;
      const socket = accept(listener);
      if (!socket) continue;

      const refusal = whyPeerIsRefused(socket, sandbox, this.host);
      if (refusal) {
        turnAway(socket, refusal);
      } else if (connections >= LIMITS.connections) {
        turnAway(socket, `${LIMITS.connections} connections are open, and that is the limit`);
      } else {
        connections++;
        serve(socket)
          .catch((error) => broker.note(`unexpected error: ${error}`))
          .finally(() => connections--);
      }
    }
  }

  [Symbol.dispose](): void {
    this.#cleanup.dispose();
  }
}
