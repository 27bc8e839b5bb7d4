// A broker's life: it listens for as long as its sandbox lives.

import { Failure, REFUSED } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { isInSandbox } from "../firejail/sandbox_processes.ts";
import { sandboxParts } from "../shared/installation/location.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { ensureDir, uniqueName } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { whenReady } from "../linux/poll.ts";
import type { Child } from "../linux/process.ts";
import { accept, listen, peerOf } from "../linux/socket.ts";
import { isPrivate, Stage, sweepStages, type Tell } from "../shared/staging/stage.ts";
import { Broker, type Caller } from "./broker.ts";
import { type Channel, writeChannel } from "./channel.ts";
import { reply, serveConnection } from "./connection.ts";
import { LIMITS } from "../shared/protocol/limits.ts";
import { channelRoots, handoverRoots } from "./places.ts";

/** The folders and sockets of the sandboxes that this process serves. Disposing it removes them. */
export class Server implements Disposable {
  #stage: Stage;
  #roots: string[] = [];
  #cleanup = new DisposableStack();

  /** With `dryRun`, nothing is made. */
  constructor(private host: Host, private log: Tell, private dryRun: boolean) {
    this.#stage = this.#cleanup.use(new Stage(host, log));
    if (dryRun) return;
    const roots = [...channelRoots(host), ...handoverRoots(host)];
    // A sandbox can be kept from a folder only if that exists when it starts.
    for (const root of roots) attempt(() => ensureDir(root));
    this.#roots = handoverRoots(host).filter((root) => isPrivate(root, host));
    sweepStages(host, log, roots);
  }

  /** Makes a folder for a channel in one of the roots for those. */
  makeFolder = (root: string): string | undefined =>
    this.dryRun ? `${root}/${uniqueName()}/1` : this.#stage.tryFolder([root]);

  /** Opens a channel. The returned function serves it for the sandbox that it is given. */
  open(channel: Channel, caller: Caller): (sandbox: Child) => void {
    writeChannel(channel, sandboxParts().shim);
    const end = new AbortController();
    const listener = this.#cleanup.use(listen(channel.socket));
    this.#cleanup.defer(() => end.abort());
    const broker = new Broker(this.host, caller, this.#roots, this.log);
    return (sandbox) => {
      this.#accept(listener, sandbox, broker, end.signal);
      // Reading the targets' profiles now keeps that out of the first request. A fault comes up again then.
      for (const { verb, subjects: [name] } of caller.rules) {
        try {
          if (verb === "launch") broker.targets.program(name);
        } catch (error) {
          if (!(error instanceof Failure)) throw error;
        }
      }
    };
  }

  /** Why the peer is not served, if it is not in the sandbox. */
  #refusalOf(socket: Descriptor, sandbox: Child): string | undefined {
    const { pid, uid } = peerOf(socket);
    const isInside = uid === this.host.user.uid && isInSandbox(pid, sandbox.pid);
    if (isInside === undefined) {
      return `cannot tell whether process ${pid} is in this broker's sandbox: /proc hides the sandbox (hidepid), ` +
        `and "firejail --tree" does not list it exactly once`;
    }
    return isInside ? undefined : `process ${pid} is not in this broker's sandbox`;
  }

  async #accept(
    listener: Descriptor,
    sandbox: Child,
    broker: Broker,
    end: AbortSignal,
  ): Promise<void> {
    let count = 0;
    while (await whenReady(listener.fd, end), !end.aborted) {
      const socket = accept(listener);
      if (!socket) continue;
      const isFull = count >= LIMITS.connections;
      const message = this.#refusalOf(socket, sandbox) ??
        (isFull && `${LIMITS.connections} connections are open, and that is the limit`);
      if (message) {
        using _ = socket;
        broker.note(message);
        reply(socket, { code: "refused", status: REFUSED, message });
      } else {
        count++;
        serveConnection(socket, broker).catch((error) => broker.note(`unexpected error: ${error}`))
          .finally(() => count--);
      }
    }
  }

  [Symbol.dispose](): void {
    this.#cleanup.dispose();
  }
}
