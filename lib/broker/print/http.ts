// Reads HTTP/1.1 messages, as far as IPP needs them. Whatever two readers could take differently is
// refused.

import { concat } from "@std/bytes/concat";
import { excerpt, Failure } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";
import { PRINT_LIMITS } from "./limits.ts";

/** A message after which nobody can tell where the next one starts. */
export class Malformed extends Failure {
  override name = "Malformed";
}

/** Where bytes come from. `read` gives their number, or null at the end. */
export interface Source {
  read(buffer: Uint8Array<ArrayBuffer>): Promise<number | null>;
}

/** What comes before a body. */
export interface Head {
  firstLine: string;
  /** By their names in lower case. */
  fields: Map<string, string>;
}

/** A body, piece by piece. Each piece is overwritten by the next. */
export type Body = AsyncGenerator<Uint8Array<ArrayBuffer>, void>;

/** The size of the largest piece. */
export const PIECE_SIZE = 64 << 10;

const LINE_FEED = 10;
const LINE = /^([^\0\r\n]*)\r\n$/;
const FIELD = /^([\w-]+):(.*)$/s;
const DECIMAL = /^\d{1,15}$/;
const CHUNK_SIZE = /^[\da-f]{1,12}$/i;
const FRAMING_FIELDS = ["content-length", "transfer-encoding"];

/** Reads one message after another, and never holds more than one buffer. */
export class HttpReader {
  #buffer = new Uint8Array(PIECE_SIZE);
  #start = 0;
  #end = 0;

  constructor(private source: Source) {}

  /** The next message's head; undefined if the stream ends before it. */
  async head(): Promise<Head | undefined> {
    if (this.#start === this.#end && !await this.#fill()) return undefined;

    let room: number = PRINT_LIMITS.head;
    const nextLine = async () => {
      const { text, size } = await this.#line(room);
      room -= size;
      return text;
    };

    const head: Head = { firstLine: await nextLine(), fields: new Map() };
    for (let line = await nextLine(); line !== ""; line = await nextLine()) addField(head, line);
    return head;
  }

  /** The body that follows a head. It must be read to its end before the next head. */
  async *body({ fields }: Head, limit: number): Body {
    let total: number = 0;
    for await (const size of this.#partSizes(fields)) {
      total += size;
      if (total > limit) throw new Malformed(`a message may have ${limit >> 20} MiB`);

      for (let left = size; left > 0;) {
        if (this.#start === this.#end) await this.#requireMore();
        const piece = this.#take(Math.min(left, this.#end - this.#start));
        left -= piece.length;
        yield piece;
      }
    }
  }

  /** The size of each chunk, or of the whole body. The caller takes that many bytes in between. */
  async *#partSizes(fields: Head["fields"]): AsyncGenerator<number, void> {
    const coding = fields.get("transfer-encoding");
    if (coding === undefined) {
      const length = fields.get("content-length") ?? "0";
      if (!DECIMAL.test(length)) throw new Malformed(`${excerpt(length)} is no length`);
      yield Number(length);
      return;
    }

    if (coding.toLowerCase() !== "chunked") throw new Malformed(`${excerpt(coding)} is no coding`);
    while (true) {
      const { text } = await this.#line(PRINT_LIMITS.head);
      if (!CHUNK_SIZE.test(text)) throw new Malformed(`${excerpt(text)} is no size of a chunk`);
      const size = parseInt(text, 16);
      yield size;

      const rest = await this.#line(PRINT_LIMITS.head);
      if (rest.text !== "") throw new Malformed("a chunk is longer than it says");
      if (size === 0) return;
    }
  }

  /** The next line, which with its end may have `room` bytes. */
  async #line(room: number): Promise<{ text: string; size: number }> {
    while (true) {
      const ahead = this.#buffer.subarray(this.#start, Math.min(this.#end, this.#start + room));
      const size = ahead.indexOf(LINE_FEED) + 1;
      if (size > 0) {
        const text = LINE.exec(decode(this.#take(size)))?.[1];
        if (text === undefined) throw new Malformed("a line has a NUL, or a stray CR or LF");
        return { text, size };
      }

      if (ahead.length === room) {
        throw new Malformed(`the head of a message may have ${PRINT_LIMITS.head >> 10} KiB`);
      }
      await this.#requireMore();
    }
  }

  #take(count: number): Uint8Array<ArrayBuffer> {
    this.#start += count;
    return this.#buffer.subarray(this.#start - count, this.#start);
  }

  async #requireMore(): Promise<void> {
    if (!await this.#fill()) throw new Malformed("a message ends too soon");
  }

  /** Reads once more. False at the end of the stream. */
  async #fill(): Promise<boolean> {
    this.#buffer.copyWithin(0, this.#start, this.#end);
    this.#end -= this.#start;
    this.#start = 0;

    const count = await this.source.read(this.#buffer.subarray(this.#end));
    this.#end += count ?? 0;
    return count !== null;
  }
}

function addField({ fields }: Head, line: string): void {
  const [, spelling, value] = FIELD.exec(line) ?? [];
  if (spelling === undefined) throw new Malformed(`${excerpt(line)} is no field`);

  const name = spelling.toLowerCase();
  const isFramedTwice = FRAMING_FIELDS.includes(name) &&
    FRAMING_FIELDS.some((other) => fields.has(other));
  if (isFramedTwice) throw new Malformed("a message gives its length twice");
  fields.set(name, value.trim());
}

/** Where bytes go. `write` gives the number that it has taken. */
export interface Sink {
  write(bytes: Uint8Array<ArrayBuffer>): Promise<number>;
}

/** Writes all of `bytes`, as fast as they are taken. */
export async function writeAll(sink: Sink, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
  while (bytes.length > 0) bytes = bytes.subarray(await sink.write(bytes));
}

/**
 * Writes a chunk of a body; an empty one ends that. It goes in one piece, since CUPS gives up on a
 * request if a second passes after the length.
 */
export function writeChunk(sink: Sink, bytes: Uint8Array): Promise<void> {
  const length = encode(`${bytes.length.toString(16)}\r\n`);
  return writeAll(sink, concat([length, bytes, encode("\r\n")]));
}

/** The text of a head with these lines. */
export function formatHead(...lines: string[]): string {
  return `${lines.join("\r\n")}\r\n\r\n`;
}
