// The first line of a script.

import { basename } from "@std/path/posix";
import { decode } from "../../linux/bytes.ts";
import { open } from "../../linux/descriptor.ts";
import { attempt } from "../../linux/libc.ts";

/** What runs a script. */
export interface Shebang {
  interpreter: string;
  /** The program that the interpreter is to start, if that is `env`. */
  viaEnv?: string;
}

/** The kernel reads no more of the line. */
const LINE_BYTES = 256;

const NUMBER_SIGN = 0x23;
const LINE = /^#![ \t]*(?<interpreter>[^ \t\n\0]+)[ \t]*(?<argument>[^\n\0]*)/;

/** A program's name, alone or after `-S` and any assignments that leave `PATH` as it is. */
const ENV_ARGUMENT =
  /^(?:-S[ \t]*(?:(?!PATH=)\w+=[^\s"'\\]*[ \t]+)*)?(?<name>[\w/][\w/.+-]*\r?)(?:[ \t]|$)/;

/** Reads the start of a file. Undefined if it is no script. */
export function parseShebang(head: string): Shebang | undefined {
  const line = LINE.exec(head)?.groups;
  if (!line) return undefined;

  const { interpreter, argument } = line;
  if (basename(interpreter) !== "env") return { interpreter };
  return { interpreter, viaEnv: ENV_ARGUMENT.exec(argument)?.groups?.name };
}

/** What runs the program at `path`, if it is a script. */
export function shebangOf(path: string): Shebang | undefined {
  using file = attempt(() => open(path));
  const head = file?.read(new Uint8Array(LINE_BYTES));
  // The start of a binary is slow to decode.
  return head?.[0] === NUMBER_SIGN ? parseShebang(decode(head)) : undefined;
}
