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

/** The header at the start of `bytes`, if all of it has come. */
function readHeader(bytes: Uint8Array): { length: number; type: number } | undefined {
  if (bytes.length < HEADER) return undefined;
  // A copy, since the numbers need not be aligned where they lie.
  const [length, type] = new Uint32Array(bytes.slice(0, HEADER).buffer);
  return { length, type };
}

/** A frame's bytes. */
export function encodeFrame({ type, data }: Frame): Uint8Array {
  const header = new Uint8Array(Uint32Array.of(data.length, type).buffer);
  return concat([header, data]);
}

/** Finds the frames in a stream, however it is cut. */
export class FrameReader {
  /** What has come since the last whole frame. It is joined only once there is enough of it. */
  #chunks: Uint8Array[] = [];
  #length = 0;
  /** The size of the next frame, as far as it is known. */
  #needed = HEADER;

  /**
   * Takes the next bytes, and yields the frames that they complete. Throws a `Failure` at one that
   * is too large.
   */
  *push(bytes: Uint8Array): Generator<Frame> {
    this.#chunks.push(bytes);
    this.#length += bytes.length;
    if (this.#length < this.#needed) return;

    let rest: Uint8Array = concat(this.#chunks);
    while (true) {
      const header = readHeader(rest);
      this.#chunks = [rest];
      this.#length = rest.length;
      this.#needed = HEADER + (header?.length ?? 0);
      if (!header) return;

      const { length, type } = header;
      if (length > LIMITS.message) {
        throw new Failure(`a message may have ${LIMITS.message} bytes, and this has ${length}`);
      }
      if (rest.length < this.#needed) return;

      yield { type, data: rest.subarray(HEADER, this.#needed) };
      rest = rest.subarray(this.#needed);
    }
  }
}
