// Layer 1 of the protocol: a u32 length and a u32 type in native byte order, then that many bytes.

import { concat } from "@std/bytes/concat";
import { Failure } from "../../failure.ts";
import { LIMITS } from "./limits.ts";

/** One message. */
export interface Frame {
  type: number;
  data: Uint8Array;
}

const HEADER = 8;

/** A frame's bytes. */
export function encodeFrame({ type, data }: Frame): Uint8Array {
  return concat([new Uint8Array(Uint32Array.of(data.length, type).buffer), data]);
}

/** Finds the frames in a stream, however it is cut. */
export class FrameReader {
  #chunks: Uint8Array[] = [];
  #length = 0;
  #needed = HEADER;

  /** Takes the next bytes, and yields the frames that they complete. Throws a `Failure` at one that is too large. */
  *push(bytes: Uint8Array): Generator<Frame> {
    this.#chunks.push(bytes);
    if ((this.#length += bytes.length) < this.#needed) return;
    for (let rest = concat(this.#chunks);; rest = rest.subarray(this.#needed)) {
      const [length = 0, type] = rest.length < HEADER
        ? []
        : new Uint32Array(rest.slice(0, HEADER).buffer);
      [this.#chunks, this.#length, this.#needed] = [[rest], rest.length, HEADER + length];
      if (length > LIMITS.message) {
        throw new Failure(`a message may have ${LIMITS.message} bytes, and this has ${length}`);
      }
      if (rest.length < this.#needed) return;
      yield { type, data: rest.subarray(HEADER, this.#needed) };
    }
  }
}
