// One connection from the sandbox: HTTP requests in, one reply for each out, in order.

import { Failure } from "../../failure.ts";
import { encode } from "../../linux/bytes.ts";
import { Refusal } from "../refusal.ts";
import { type Document, TELLING_BYTES } from "./document.ts";
import {
  type Body,
  formatHead,
  type Head,
  HttpReader,
  Malformed,
  PIECE_SIZE,
  type Sink,
  type Source,
  writeAll,
} from "./http.ts";
import { type Message, parseMessage } from "./ipp.ts";
import { PRINT_LIMITS } from "./limits.ts";

/** A request to which a reply is owed. */
export type Request =
  | { method: "GET"; path: string }
  | { method: "POST"; message: Message; document: Document };

/** What a request is answered with. */
export interface Reply {
  /** Such as "200 OK". */
  status: string;
  content?: { type: string; bytes: Uint8Array<ArrayBuffer> };
}

const REQUEST_LINE = /^(GET|POST) (\/\S*) HTTP\/1\.[01]$/;
const CONTINUE = encode(formatHead("HTTP/1.1 100 Continue"));
const BODY_LIMIT = PRINT_LIMITS.request + PRINT_LIMITS.job;

/** So much of a body holds the largest IPP message and the start of a document. */
const ENOUGH_TO_DECIDE = PRINT_LIMITS.request + TELLING_BYTES;

/** The CUPS library gives up after 60 s without a line, or after 10 s if it does not block. */
const SIGN_OF_LIFE_MS = 2000;

/** The other end of a connection. */
export class Client {
  #reader: HttpReader;
  /** What is left of the last request's body. */
  #body: Body | undefined;
  /** Holds the start of a body, and one piece more. */
  #gathered = new Uint8Array(ENOUGH_TO_DECIDE + PIECE_SIZE);

  constructor(private stream: Source & Sink) {
    this.#reader = new HttpReader(stream);
  }

  /** The next request, which overwrites the last; undefined if the client has hung up. */
  async next(): Promise<Request | undefined> {
    const head = await this.#reader.head();
    if (!head) return undefined;
    const [, method, path] = REQUEST_LINE.exec(head.firstLine) ?? [];
    if (!method) throw new Malformed("a request must be a GET or a POST in HTTP/1.1");

    this.#body = this.#reader.body(head, BODY_LIMIT);
    if (expectsContinue(head)) await writeAll(this.stream, CONTINUE);
    if (method === "GET") return { method, path };

    const gathered = await this.#gather(this.#body);
    const { message, size } = parseMessage(gathered.subarray(0, PRINT_LIMITS.request));
    const document = { start: gathered.subarray(size), rest: this.#body };
    return { method: "POST", message, document };
  }

  async #gather(body: Body): Promise<Uint8Array<ArrayBuffer>> {
    let size: number = 0;
    while (size < ENOUGH_TO_DECIDE) {
      const { done, value } = await body.next();
      if (done) break;
      this.#gathered.set(value, size);
      size += value.length;
    }
    return this.#gathered.subarray(0, size);
  }

  /** Replies once the whole request is in: a client that still writes would not read the reason. */
  async reply({ status, content }: Reply): Promise<void> {
    for await (const _ of this.#body ?? []) continue;

    const lines = [`HTTP/1.1 ${status}`, `Content-Length: ${content?.bytes.length ?? 0}`];
    if (content) lines.push(`Content-Type: ${content.type}`);
    await writeAll(this.stream, encode(formatHead(...lines)));
    if (content) await writeAll(this.stream, content.bytes);
  }

  /** Says that a request was malformed. The connection is of no use after that. */
  async reject(): Promise<void> {
    const head = formatHead("HTTP/1.1 400 Bad Request", "Content-Length: 0", "Connection: close");
    await this.#tryWrite(encode(head));
  }

  /**
   * Keeps the client from giving up while `task` runs. If it hangs up anyway, the task's signal
   * aborts, and this refuses.
   */
  async keepWaiting(task: (signal: AbortSignal) => Promise<void>): Promise<void> {
    const gone = new AbortController();
    let signs: Promise<void> = Promise.resolve();
    const giveSign = () => {
      signs = signs.then(async () => {
        if (!await this.#tryWrite(CONTINUE)) gone.abort();
      });
    };

    const timer = setInterval(giveSign, SIGN_OF_LIFE_MS);
    try {
      await task(gone.signal);
      giveSign();
    } finally {
      clearInterval(timer);
      await signs;
    }
    if (gone.signal.aborted) throw new Refusal("the caller has given up");
  }

  async #tryWrite(bytes: Uint8Array<ArrayBuffer>): Promise<boolean> {
    try {
      await writeAll(this.stream, bytes);
      return true;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return false;
    }
  }
}

function expectsContinue({ fields }: Head): boolean {
  return fields.get("expect")?.toLowerCase() === "100-continue";
}
