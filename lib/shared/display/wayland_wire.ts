// Wayland's wire format. A message is its object's id, one word with its size and opcode, and its
// arguments, each padded to whole 32-bit words. Words are in the machine's byte order, which is
// little-endian wherever Deno runs.

import { concat } from "@std/bytes/concat";
import { Failure } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";

/** A request or an event. */
export interface Message {
  object: number;
  opcode: number;
  body: Uint8Array;
}

const WORD = 4;
const HEADER = 2 * WORD;

const malformed = () => new Failure("it sends a malformed message");
const padded = (length: number) => Math.ceil(length / WORD) * WORD;

function wordAt(bytes: Uint8Array, offset: number): number {
  if (offset + WORD > bytes.length) throw malformed();
  return new DataView(bytes.buffer, bytes.byteOffset).getUint32(offset, true);
}

function encodeArgument(argument: number | string): Uint8Array<ArrayBuffer> {
  if (typeof argument === "number") return new Uint8Array(Uint32Array.of(argument).buffer);

  const text = encode(`${argument}\0`);
  const padding = new Uint8Array(padded(text.length) - text.length);
  return concat([encodeArgument(text.length), text, padding]);
}

/** The bytes of a message. Descriptors travel beside these, and take no room in them. */
export function encodeMessage(
  object: number,
  opcode: number,
  args: readonly (number | string)[],
): Uint8Array {
  const body = concat(args.map(encodeArgument));
  const size = HEADER + body.length;
  return concat([encodeArgument(object), encodeArgument(size << 16 | opcode), body]);
}

/** The whole messages that `bytes` starts with, and the beginning of the next. */
export function splitMessages(bytes: Uint8Array): { messages: Message[]; rest: Uint8Array } {
  const messages: Message[] = [];
  let rest: Uint8Array = bytes;
  while (rest.length >= HEADER) {
    const sizeAndOpcode = wordAt(rest, WORD);
    const size = sizeAndOpcode >>> 16;
    if (size < HEADER || size % WORD !== 0) throw malformed();
    if (size > rest.length) break;

    messages.push({
      object: wordAt(rest, 0),
      opcode: sizeAndOpcode & 0xffff,
      body: rest.subarray(HEADER, size),
    });
    rest = rest.subarray(size);
  }
  return { messages, rest };
}

/** Reads a message's arguments in order. */
export class Arguments {
  #offset = 0;

  constructor(private body: Uint8Array) {}

  number(): number {
    const value = wordAt(this.body, this.#offset);
    this.#offset += WORD;
    return value;
  }

  string(): string {
    const length = this.number();
    const terminator = this.#offset + length - 1;
    if (length === 0 || this.body[terminator] !== 0) throw malformed();

    const text = decode(this.body.subarray(this.#offset, terminator));
    this.#offset += padded(length);
    return text;
  }
}
