// One end of a connection, while its opening words are read.

import { concat } from "@std/bytes/concat";
import { Failure } from "../../failure.ts";

/** Bytes that are not what the protocol says. */
export class Malformed extends Failure {
  override name = "Malformed";
}

/** The stream has ended in the middle of a message, or before it. */
export class HungUp extends Failure {
  override name = "HungUp";
}

/** A message, and the number of bytes that it has taken. */
export interface Parsed<T> {
  value: T;
  size: number;
}

/** Reads the message that starts `bytes`: undefined while it is incomplete. Throws `Malformed`. */
export type Parser<T> = (bytes: Uint8Array) => Parsed<T> | undefined;

/** A stream of bytes. `read` gives null at its end, and `write` the number that it has taken. */
export interface Stream {
  read(buffer: Uint8Array<ArrayBuffer>): Promise<number | null>;
  write(bytes: Uint8Array<ArrayBuffer>): Promise<number>;
}

/** The most that is held of a message. */
export const MESSAGE_LIMIT = 64 << 10;

const READ_SIZE = 4 << 10;

/** Reads messages from a stream, and keeps what has come after them. */
export class Peer {
  /** What has arrived, and was not part of a message. */
  unread: Uint8Array<ArrayBuffer> = new Uint8Array();

  constructor(private stream: Stream) {}

  /** The next message. */
  async read<T>(parse: Parser<T>): Promise<T> {
    const buffer = new Uint8Array(READ_SIZE);
    while (true) {
      const parsed = parse(this.unread);
      if (parsed) {
        this.unread = this.unread.subarray(parsed.size);
        return parsed.value;
      }
      if (this.unread.length >= MESSAGE_LIMIT) {
        throw new Malformed(`the head of a message may have ${MESSAGE_LIMIT >> 10} KiB`);
      }

      const count = await this.stream.read(buffer);
      if (count === null) throw new HungUp("the connection has ended too soon");
      this.unread = concat([this.unread, buffer.subarray(0, count)]);
    }
  }

  /** Writes all of `bytes`. */
  async write(bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    while (bytes.length > 0) bytes = bytes.subarray(await this.stream.write(bytes));
  }
}
