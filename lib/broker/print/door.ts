// The `print` door: a print server for one sandbox, in front of the user's own.
//
// The life of a request:
//
//  1. CUPS_SERVER leads the sandbox's CUPS library to a socket in the channel (settings.ts), which
//     takes connections only from that sandbox (../peer_check.ts).
//  2. The request is parsed up to its document (client.ts, http.ts, ipp.ts).
//  3. Its operation must be in the table (operations.ts), and a job that it names must be one that
//     the sandbox has made (jobs.ts).
//  4. A new request is written from what was understood (request.ts, job_options.ts, upstream.ts).
//     The sandbox's path, fields and user name are no part of it. A document is passed on as it
//     comes, unread but for its first bytes (document.ts).
//  5. The answer goes back without what is secret (answer.ts).

import { Failure } from "../../failure.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { SystemError } from "../../linux/libc.ts";
import { SocketStream } from "../../linux/socket_stream.ts";
import type { Service } from "../broker.ts";
import type { Log } from "../log.ts";
import { Refusal } from "../refusal.ts";
import { type Answer, plainAnswer, STATUS } from "./answer.ts";
import { Client, type Reply, type Request } from "./client.ts";
import { Malformed } from "./http.ts";
import { formatMessage, type Message } from "./ipp.ts";
import { Jobs } from "./jobs.ts";
import { isLookUp, perform } from "./operations.ts";
import { printerAt } from "./request.ts";
import { findServer } from "./settings.ts";
import { Upstream } from "./upstream.ts";

const PPD_PATH = /^(.*)\.ppd$/;

/** Answers the print requests of one sandbox. */
export class PrintDoor {
  readonly #jobs: Jobs;
  #lastFault?: { message: string; isQuiet: boolean };

  /** `end` aborts once the sandbox has ended. */
  constructor(private service: Service, private log: Log, private end: AbortSignal) {
    this.#jobs = new Jobs((line) => {
      this.#lastFault = undefined;
      log(`${service.caller.name}: ${line}: allowed`);
    });
  }

  /** Serves a connection until it ends, and closes it. */
  async serve(connection: Descriptor): Promise<void> {
    using socket = connection;
    const client = new Client(new SocketStream(socket, this.end));
    try {
      for (let request = await client.next(); request; request = await client.next()) {
        await client.reply(await this.#replyTo(request, client));
      }
    } catch (error) {
      const hasHungUp = error instanceof SystemError;
      if (hasHungUp) return;
      if (!(error instanceof Malformed)) throw error;
      this.#note(error);
      await client.reject();
    }
  }

  async #replyTo(request: Request, client: Client): Promise<Reply> {
    try {
      if (request.method === "GET") return await this.#servePpd(request.path);

      const { message, document } = request;
      const upstream = this.#upstream(message);
      const confirm = (details: string[]) => this.#confirm(details, client);
      const answer = await perform({ request: message, document, upstream, confirm }, this.#jobs);
      return ippReply(message, answer);
    } catch (error) {
      if (!(error instanceof Failure) || error instanceof Malformed) throw error;
      // Programs look for printers unasked: LibreOffice does at each start.
      this.#note(error, { isQuiet: request.method === "GET" || isLookUp(request.message) });

      if (request.method === "GET") return { status: "503 Service Unavailable" };
      const code = error instanceof Refusal ? STATUS.forbidden : STATUS.unavailable;
      return ippReply(request.message, plainAnswer(code, error.message));
    }
  }

  /** Of all that the server has for a GET, such as its logs, dialogs need only these. */
  async #servePpd(path: string): Promise<Reply> {
    const printer = printerAt(PPD_PATH.exec(path)?.[1] ?? "");
    if (!printer) return { status: "403 Forbidden" };

    const bytes = await this.#upstream().ppd(printer);
    if (!bytes) return { status: "404 Not Found" };
    return { status: "200 OK", content: { type: "application/vnd.cups-ppd", bytes } };
  }

  #upstream(request?: Message): Upstream {
    const { host, targets } = this.service;
    return new Upstream(findServer(host, (path) => targets.requireSafe(path)), request);
  }

  async #confirm(details: string[], client: Client): Promise<void> {
    const { caller, admission } = this.service;
    if (!caller.rules.some(({ verb, ask }) => verb === "print" && ask)) return;

    await client.keepWaiting((gone) =>
      admission.askUser("print", details, AbortSignal.any([gone, this.end]))
    );
  }

  /** An open dialog repeats its requests several times a second, so a fault is logged once. */
  #note(fault: Failure, { isQuiet = false } = {}): void {
    const { message } = fault;
    const isRepeated = message === this.#lastFault?.message;
    const isFirstToNotify = this.#lastFault?.isQuiet && !isQuiet;
    if (isRepeated && !isFirstToNotify) return;
    this.#lastFault = { message, isQuiet };

    const outcome = fault instanceof Refusal || fault instanceof Malformed ? "refused" : "failed";
    this.log(`${this.service.caller.name}: print: ${outcome}: ${message}`, { isQuiet });
  }
}

function ippReply({ version, id }: Message, { code, groups }: Answer): Reply {
  const bytes = formatMessage({ version, id, code, groups });
  return { status: "200 OK", content: { type: "application/ipp", bytes } };
}
