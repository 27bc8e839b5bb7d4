// How many arguments and variables firejail takes, and how long they may be.

import { Failure } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { packCommand } from "./pack_command.ts";

const MAX_ARGUMENTS = 127;
const MAX_ARGUMENT_BYTES = 4127;
const MAX_VARIABLES = 255;

/** Whether firejail takes these words as they are, after that many options. */
export function fits(words: readonly string[], optionCount: number): boolean {
  const isTaken = (word: string) => word !== "" && encode(word).length <= MAX_ARGUMENT_BYTES;
  return words.length + optionCount <= MAX_ARGUMENTS - 2 && words.every(isTaken);
}

/** A command as firejail can take it after that many options, with the variables that it needs. */
export function fitCommand(
  command: readonly string[],
  optionCount: number,
  envProgram?: string,
): { command: readonly string[]; env: Record<string, string> } {
  return fits(command, optionCount) ? { command, env: {} } : packCommand(command, envProgram);
}

/** Refuses more variables than firejail takes. */
export function requireEnvironment(env: Record<string, string>): Record<string, string> {
  const count = Object.keys(env).length;
  if (count > MAX_VARIABLES) {
    throw new Failure(
      `cannot pass ${count} environment variables: firejail takes ${MAX_VARIABLES}`,
    );
  }
  return env;
}
