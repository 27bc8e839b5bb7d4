// Questions to the user. They go to stderr, and the answers come from stdin.

import { Failure } from "../../failure.ts";
import { pass } from "../../shared/cli/output.ts";
import { decode, encode } from "../../linux/bytes.ts";

const NEWLINE = 10;
const LONGEST_ANSWER = 100;

/** One line of stdin, and no byte more. Undefined at its end. */
async function readLine(): Promise<string | undefined> {
  const bytes: number[] = [];
  const byte = new Uint8Array(1);
  while (await Deno.stdin.read(byte) !== null) {
    if (byte[0] === NEWLINE) return decode(Uint8Array.from(bytes));
    if (bytes.push(byte[0]) > LONGEST_ANSWER) {
      throw new Failure("cannot read an answer: the input is no yes or no");
    }
  }
  return bytes.length > 0 ? decode(Uint8Array.from(bytes)) : undefined;
}

async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  signal.throwIfAborted();
  const { promise: aborted, reject } = Promise.withResolvers<never>();
  const onAbort = () => reject(signal.reason);

  signal.addEventListener("abort", onAbort);
  try {
    return await Promise.race([work, aborted]);
  } finally {
    signal.removeEventListener("abort", onAbort);
  }
}

/** Asks until the answer is yes or no. Undefined if the input ends first. */
export async function askYesOrNo(
  question: string,
  signal: AbortSignal,
): Promise<boolean | undefined> {
  while (true) {
    await pass(encode(`${question} [y/n] `), "stderr");
    const answer = await unlessAborted(readLine(), signal);

    // A terminal has shown the user's own end of line.
    if (answer === undefined || !Deno.stdin.isTerminal()) await pass(encode("\n"), "stderr");
    if (answer === undefined) return undefined;
    if (/^y(?:es)?$/i.test(answer.trim())) return true;
    if (/^no?$/i.test(answer.trim())) return false;
  }
}
