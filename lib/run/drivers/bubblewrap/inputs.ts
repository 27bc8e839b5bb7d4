// What bubblewrap reads from descriptors, and closes when it has read it.

import { type Descriptor, memoryFile } from "../../../linux/descriptor.ts";
import { cString } from "../../../linux/libc.ts";
import { shellQuote } from "../../../shared/cli/shell_quote.ts";

/** Bytes, or words that each end with a NUL. */
export type Input = Uint8Array<ArrayBuffer> | string[];

/** Inputs by the numbers of their descriptors. */
export type Inputs = Map<number, Input>;

/** The lower numbers are the command's. */
const FIRST_FD = 10;

/** Adds an input, and gives the word that names it on the command line. */
export function addInput(inputs: Inputs, input: Input): string {
  const number = FIRST_FD + inputs.size;
  inputs.set(number, input);
  return String(number);
}

/** An input as a file in memory. */
export function openInput(input: Input): Descriptor {
  // `cString` refuses a word with a NUL, after which bubblewrap would read an option.
  const parts = Array.isArray(input) ? input.map(cString) : [input];
  const file = memoryFile("bubblewrap's input", new Uint8Array());
  for (const part of parts) file.write(part);
  file.seek(0);
  return file;
}

/** A shell command that prints an input. */
export function describeInput(input: Input): string {
  if (Array.isArray(input)) return `printf '%s\\0' ${input.map(shellQuote).join(" ")}`;
  return `echo ${input.toBase64()} | base64 -d`;
}
