// When a wrapper calls, the arguments are those that the user typed for the viewer itself.

import { basename } from "@std/path/posix";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";
import { STDIN } from "../shared/cli/file_operand.ts";
import { WRAPPER_FLAG } from "../shared/programs/wrapper.ts";

/** An argument that was typed for a wrapped viewer. */
export interface TypedWord {
  word: string;
  isFile: boolean;
}

const FILE_URI = /^file:\//i;

/** The arguments to parse, and those that the user typed if a wrapper has called. */
export function unwrapArguments(
  args: readonly string[],
): { args: readonly string[]; typed?: string[] } {
  const [first, wrapper, ...typed] = args;
  if (first !== WRAPPER_FLAG || wrapper === undefined) return { args };

  return { args: [`--viewer=${basename(wrapper)}`], typed };
}

/** Tells a wrapped viewer's files from its options. `layout` has both, in the order typed. */
export function splitWrapped(args: readonly string[]): { operands: string[]; layout: TypedWord[] } {
  const endOfOptions = args.includes("--") ? args.indexOf("--") : args.length;
  const layout = args.map((word, index) => ({
    word,
    isFile: index > endOfOptions || namesFile(word),
  }));

  const operands = layout.filter(({ isFile }) => isFile).map(({ word }) => word);
  return { operands, layout };
}

function namesFile(word: string): boolean {
  if (word === STDIN || FILE_URI.test(word)) return true;

  // The value of an option, such as a page number, names no file.
  return !word.startsWith("-") && attempt(() => stat(word)) !== undefined;
}
