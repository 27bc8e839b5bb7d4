// Paths and arguments are bytes, and need not be UTF-8. In a string, each byte that is not part of
// a valid sequence stands as the lone surrogate U+DC00 + byte, so that decoding and then encoding
// gives the same bytes back.

import { concat } from "@std/bytes/concat";

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

const STRAY_BYTE_BASE = 0xdc00;
const STRAY_BYTE = /([\udc80-\udcff])/u;

/** Turns bytes into a string that `encode` turns back into the same bytes. */
export function decode(bytes: Uint8Array): string {
  const whole = decoder.decode(bytes);
  if (!whole.includes("\ufffd")) return whole;

  let text = "";
  let start = 0;
  let at = 0;
  while (at < bytes.length) {
    const length = sequenceLength(bytes, at);
    if (length !== undefined) {
      at += length;
      continue;
    }
    text += decoder.decode(bytes.subarray(start, at));
    text += String.fromCharCode(STRAY_BYTE_BASE + bytes[at]);
    at++;
    start = at;
  }
  return text + decoder.decode(bytes.subarray(start));
}

// After these first bytes, the second has a narrower range. That rules out overlong forms,
// surrogates and code points past U+10FFFF.
const LOWEST_SECOND: Record<number, number> = { 0xe0: 0xa0, 0xf0: 0x90 };
const HIGHEST_SECOND: Record<number, number> = { 0xed: 0x9f, 0xf4: 0x8f };

/** The length of the UTF-8 sequence that starts at `at`; undefined if no valid one does. */
function sequenceLength(bytes: Uint8Array, at: number): number | undefined {
  const lead = bytes[at];
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return undefined;

  const isBetween = (offset: number, low = 0x80, high = 0xbf) =>
    bytes[at + offset] >= low && bytes[at + offset] <= high;
  if (!isBetween(1, LOWEST_SECOND[lead], HIGHEST_SECOND[lead])) return undefined;
  if (lead < 0xe0) return 2;
  if (!isBetween(2)) return undefined;
  if (lead < 0xf0) return 3;
  return isBetween(3) ? 4 : undefined;
}

/** The bytes that a string from `decode` stands for. */
export function encode(text: string): Uint8Array<ArrayBuffer> {
  if (text.isWellFormed()) return encoder.encode(text);

  const parts = text.split(STRAY_BYTE).map((part, index) => {
    const isStray = index % 2 === 1;
    return isStray ? Uint8Array.of(part.charCodeAt(0) - STRAY_BYTE_BASE) : encoder.encode(part);
  });
  return concat(parts);
}
