/** A character of UTF-8 has at most this many bytes after its first. */
const MOST_CONTINUATIONS = 3;

function isContinuation(byte: number): boolean {
  return (byte & 0xc0) === 0x80;
}

/** The last bytes of a stream, up to a cap. Its memory does not grow with the stream. */
export class Tail {
  #ring = new Uint8Array(0);
  #total = 0;

  constructor(private cap: number) {}

  /** Whether bytes have been dropped. */
  get isTruncated(): boolean {
    return this.#total > this.cap;
  }

  /** Where in the ring the stream's byte at `offset` lies. */
  #placeOf(offset: number): number {
    return this.cap === 0 ? 0 : offset % this.cap;
  }

  /** The ring grows as it fills, so that a short output does not cost the whole cap. */
  #makeRoom(length: number): void {
    const needed = Math.min(this.cap, this.#total + length);
    if (needed <= this.#ring.length) return;

    const larger = new Uint8Array(Math.min(this.cap, 2 * needed));
    larger.set(this.#ring);
    this.#ring = larger;
  }

  /** Takes a copy of the stream's next bytes. */
  add(chunk: Uint8Array): void {
    this.#makeRoom(chunk.length);
    this.#total += chunk.length;

    const kept = chunk.subarray(Math.max(0, chunk.length - this.cap));
    const place = this.#placeOf(this.#total - kept.length);
    const beforeWrap = this.cap - place;
    this.#ring.set(kept.subarray(0, beforeWrap), place);
    this.#ring.set(kept.subarray(beforeWrap));
  }

  /** The bytes. If a character has lost its start, the rest of it is left out too. */
  bytes(): Uint8Array {
    if (!this.isTruncated) return this.#ring.subarray(0, this.#total);

    const oldest = this.#placeOf(this.#total);
    const inOrder = new Uint8Array(this.cap);
    inOrder.set(this.#ring.subarray(oldest));
    inOrder.set(this.#ring.subarray(0, oldest), this.cap - oldest);

    let start: number = 0;
    while (start < MOST_CONTINUATIONS && isContinuation(inOrder[start])) start++;
    return inOrder.subarray(start);
  }
}
