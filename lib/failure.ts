/** Exit statuses of the commands that run a program, as `env` and `timeout` use them. */
export const TIMED_OUT = 124;
export const REFUSED = 125;
export const NOT_EXECUTABLE = 126;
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

/** Spells out whatever could break a line, drive a terminal or reorder the text around it. */
export function printable(text: string): string {
  return text.replace(
    /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\udc80-\udcff]/gu,
    (character) => {
      const code = character.charCodeAt(0);
      const isByte = code < 0x80 || code >= 0xdc80;
      const hex = (isByte ? code & 0xff : code).toString(16);
      return NAMED_ESCAPES[character] ??
        (isByte ? `\\x${hex.padStart(2, "0")}` : `\\u${hex.padStart(4, "0")}`);
    },
  );
}

/** Quotes a value for a message. */
export function quote(value: string): string {
  return `"${printable(value.replace(/["\\]/g, "\\$&"))}"`;
}

/** Quotes the start of a value that may be of any length. */
export function excerpt(text: string): string {
  return quote(text.length > 80 ? `${text.slice(0, 77)}...` : text);
}
