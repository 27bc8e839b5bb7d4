/** The last bytes of a stream, up to a cap. Its memory does not grow with the stream. */
export class Tail {
  #ring = new Uint8Array(0);
  #total = 0;

  constructor(private cap: number) {}

  /** Whether bytes have been dropped. */
  get isTruncated(): boolean {
    return this.#total > this.cap;
  }

  add(chunk: Uint8Array): void {
    const { cap } = this;
    const needed = Math.min(cap, this.#total + chunk.length);
    if (needed > this.#ring.length) {
      const larger = new Uint8Array(Math.min(cap, 2 * needed));
      larger.set(this.#ring);
      this.#ring = larger;
    }
    const kept = chunk.subarray(Math.max(0, chunk.length - cap));
    this.#total += chunk.length;
    const at = (this.#total - kept.length) % cap || 0;
    this.#ring.set(kept.subarray(0, cap - at), at);
    this.#ring.set(kept.subarray(cap - at));
  }

  /** The bytes. If a character has lost its start, the rest of it is left out too. */
  bytes(): Uint8Array {
    if (!this.isTruncated) return this.#ring.subarray(0, this.#total);
    const at = this.#total % this.cap || 0;
    const whole = new Uint8Array(this.cap);
    whole.set(this.#ring.subarray(at));
    whole.set(this.#ring.subarray(0, at), this.cap - at);
    let start = 0;
    while (start < 3 && (whole[start] & 0xc0) === 0x80) start++;
    return whole.subarray(start);
  }
}
