// Exit statuses of the commands that run a program, as `env` and `timeout` use them.

/** A time limit has ended the program. */
export const TIMED_OUT = 124;
/** The command itself has failed. */
export const REFUSED = 125;
/** The program is there, and cannot be run. */
export const NOT_EXECUTABLE = 126;
/** There is no such program. */
export const NOT_FOUND = 127;

/**
 * An expected error. Its message is one line for the user: what failed, the value, the cause, the
 * fix if known.
 *
 * @throws Nothing: making one cannot fail.
 *
 * @example Tell a refusal from a bug
 * ```ts
 * import { Failure, runUnderPolicy } from "./firedoor/lib/mod.ts";
 *
 * try {
 *   await runUnderPolicy({}, ["no-such-program"]);
 * } catch (error) {
 *   if (!(error instanceof Failure)) throw error;
 *   console.log(error.status); // 127
 * }
 * ```
 */
export class Failure extends Error {
  override name = "Failure";
  /** The exit status, where it is not the command's usual one for a failure. */
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.status = status;
  }
}

const NAMED_ESCAPES: Record<string, string> = { "\n": "\\n", "\t": "\\t", "\r": "\\r" };

/** Controls, line separators, marks that set the direction of text, and bytes that are no UTF-8. */
const UNPRINTABLE = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\udc80-\udcff]/gu;

function spellOut(character: string): string {
  if (character in NAMED_ESCAPES) return NAMED_ESCAPES[character];

  const code = character.charCodeAt(0);
  const isByte = code < 0x80 || code >= 0xdc80;
  if (isByte) return `\\x${(code & 0xff).toString(16).padStart(2, "0")}`;
  return `\\u${code.toString(16).padStart(4, "0")}`;
}

/** Spells out whatever could break a line, drive a terminal or reorder the text around it. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, spellOut);
}

/** Quotes a value for a message. */
export function quote(value: string): string {
  return `"${printable(value.replace(/["\\]/g, "\\$&"))}"`;
}

/** Quotes the start of a value that may be of any length. */
export function excerpt(text: string): string {
  return quote(text.length > 80 ? `${text.slice(0, 77)}...` : text);
}
