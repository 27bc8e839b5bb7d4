import { Failure } from "../failure.ts";
import type { Input } from "./input.ts";

/** One of the command's output streams. */
export type Stream = "stdout" | "stderr";

/** How a run is fed and watched. */
export interface RunOptions {
  /** Default: none. */
  input?: Input;
  /**
   * Gets the output as it comes. While its promise is pending, the command waits. If it gives
   * false, the stream is closed; if it throws, the command is ended and the run throws too.
   */
  onOutput?: (chunk: Uint8Array, stream: Stream) => unknown;
  /** Ends the command as a timeout would. The run then throws the signal's reason. */
  signal?: AbortSignal;
  /** How many bytes of each stream the result keeps, the last ones. Default: 1 MiB. */
  maxOutput?: number;
  /** Whether the command writes to this process's streams, not to the result. Default: false. */
  inheritOutput?: boolean;
  /** Gets a line on each connection that the proxy has refused or could not make, at once. */
  onProxyMessage?: (message: string) => void;
  /** Gets a function that passes a signal on to the command. */
  onStart?: (kill: (signal: Deno.Signal) => void) => void;
}

const MIB = 1024 * 1024;

/** How much of a stream a result keeps, unless `maxOutput` is given. */
export const DEFAULT_MAX_OUTPUT: number = MIB;

/** The most of a stream that a result keeps. A string can hold little more, once it is JSON. */
const LARGEST_MAX_OUTPUT = 32 * MIB;

/** Refuses options that are out of range, or that contradict each other. */
export function validateOptions(options: RunOptions): void {
  const { maxOutput = DEFAULT_MAX_OUTPUT, inheritOutput, onOutput } = options;

  if (!Number.isInteger(maxOutput) || maxOutput < 0 || maxOutput > LARGEST_MAX_OUTPUT) {
    const range = `from 0 to ${LARGEST_MAX_OUTPUT / MIB}M`;
    throw new Failure(`cannot keep ${maxOutput} bytes of output: the cap must be ${range}`);
  }
  if (inheritOutput && onOutput) {
    throw new Failure("cannot hand over output that goes to this process's streams");
  }
}
