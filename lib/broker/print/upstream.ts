// Our own requests to the print server, each on a connection of its own. They carry no credentials,
// so the server grants them no more than it grants anyone who gives the user's name.

import { concat } from "@std/bytes/concat";
import { Failure, quote } from "../../failure.ts";
import { encode } from "../../linux/bytes.ts";
import type { Answer } from "./answer.ts";
import { type Body, formatHead, HttpReader, Malformed, writeAll, writeChunk } from "./http.ts";
import {
  type Attribute,
  formatMessage,
  GROUP,
  type Message,
  operationGroup,
  parseMessage,
  strings,
  TAG,
} from "./ipp.ts";
import { PRINT_LIMITS } from "./limits.ts";
import { languageOf, ORIGIN, type Printer } from "./request.ts";
import { type Connection, connectTo, hasHungUp, hostOf, reasonFor } from "./server_connection.ts";
import type { PrintServer } from "./settings.ts";

/** One operation, as the server is asked for it. */
export interface Operation {
  code: number;
  /** The path of the printer or job that it is about. Default: the server's own. */
  path?: string;
  attributes?: Attribute[];
  /** Those of a new job. */
  options?: Attribute[];
  document?: Body;
}

interface Reply {
  status: number;
  body: Uint8Array<ArrayBuffer>;
}

const [IPP_1_1, IPP_2_0] = [0x101, 0x200];
const [OK, NOT_FOUND] = [200, 404];
const STATUS_LINE = /^HTTP\/1\.[01] (\d{3})/;

const REASONS: Readonly<Record<number, string>> = {
  401: "it asks for a password, which firedoor never gives",
  403: "it does not allow this",
  413: "the document is too large for it",
  426: "it demands encryption, which firedoor lacks",
};

/** The print server, as it is asked on behalf of one request. */
export class Upstream {
  constructor(private server: PrintServer, private request?: Message) {}

  /** Asks for an operation in the user's name. */
  async ask(operation: Operation): Promise<Answer> {
    const message = formatMessage(this.#messageFor(operation));
    const { path = "/", document } = operation;
    const fields = ["Content-Type: application/ipp", "Transfer-Encoding: chunked"];

    const reply = await this.#exchange([`POST ${path} HTTP/1.1`, ...fields], async (connection) => {
      await writeChunk(connection, message);
      for await (const piece of document ?? []) await writeChunk(connection, piece);
      await writeChunk(connection, new Uint8Array());
    });

    try {
      return parseMessage(this.#requireOk(reply)).message;
    } catch (error) {
      throw error instanceof Malformed ? this.#failure(error.message) : error;
    }
  }

  /** A printer's PPD; undefined if it has none. */
  async ppd({ path }: Printer): Promise<Uint8Array<ArrayBuffer> | undefined> {
    const reply = await this.#exchange([`GET ${path}.ppd HTTP/1.1`]);
    return reply.status === NOT_FOUND ? undefined : this.#requireOk(reply);
  }

  #messageFor({ code, path = "/", attributes = [], options = [] }: Operation): Message {
    const { request, server } = this;
    const target = strings(
      path.startsWith("/jobs/") ? "job-uri" : "printer-uri",
      TAG.uri,
      ORIGIN + path,
    );
    const user = strings("requesting-user-name", TAG.name, server.user);

    const groups = [operationGroup([target, user, ...attributes], request && languageOf(request))];
    if (options.length > 0) groups.push({ tag: GROUP.job, attributes: options });
    // The server spares an old client what that cannot read.
    const isOld = request !== undefined && request.version < IPP_2_0;
    return { version: isOld ? IPP_1_1 : IPP_2_0, code, id: 1, groups };
  }

  async #exchange(
    lines: string[],
    writeBody?: (connection: Connection) => Promise<void>,
  ): Promise<Reply> {
    const { address } = this.server;
    const head = formatHead(...lines, `Host: ${hostOf(address)}`, "Connection: close");

    using connection = await this.#patiently(connectTo(address));
    try {
      await writeAll(connection, encode(head));
      await writeBody?.(connection);
    } catch (error) {
      // A server that hangs up early has said why.
      if (!hasHungUp(error)) throw error;
    }
    return await this.#patiently(readReply(connection));
  }

  /** Waits for a step that depends on the server alone, and blames that for its failure. */
  async #patiently<T>(step: Promise<T>): Promise<T> {
    const { promise: timeout, reject } = Promise.withResolvers<never>();
    const timer = setTimeout(() => reject(new Error("it does not answer")), PRINT_LIMITS.patience);
    try {
      return await Promise.race([step, timeout]);
    } catch (error) {
      throw this.#failure(reasonFor(error as Error));
    } finally {
      clearTimeout(timer);
    }
  }

  #requireOk({ status, body }: Reply): Uint8Array<ArrayBuffer> {
    if (status === OK) return body;
    throw this.#failure(REASONS[status] ?? `it answers with the HTTP status ${status}`);
  }

  #failure(why: string): Failure {
    return new Failure(`cannot use the print server ${quote(this.server.name)}: ${why}`);
  }
}

async function readReply(connection: Connection): Promise<Reply> {
  const reader = new HttpReader(connection);
  const head = await reader.head();
  const status = Number(STATUS_LINE.exec(head?.firstLine ?? "")?.[1]);
  if (!head || !status) throw new Malformed("it gives no answer in HTTP");
  if (status !== OK) return { status, body: new Uint8Array() };

  const pieces: Uint8Array[] = [];
  for await (const piece of reader.body(head, PRINT_LIMITS.answer)) pieces.push(piece.slice());
  return { status, body: concat(pieces) };
}
