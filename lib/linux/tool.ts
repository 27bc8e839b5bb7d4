// The system's administration programs, run to their end.

import { basename } from "@std/path/posix";
import { Failure } from "../failure.ts";
import { decode, encode } from "./bytes.ts";
import { type Descriptor, memoryFile, open } from "./descriptor.ts";
import { candidatePaths, isExecutable } from "./find_program.ts";
import { type Invocation, runInBackground } from "./process.ts";
import { environment } from "./self.ts";

/** Where those programs are installed. Cron's `PATH` lacks them. */
export const ADMIN_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

/** The path of such a program. Throws a `Failure` that names the package if it is missing. */
export function requireTool(name: string, packageName: string = name): string {
  const path = candidatePaths(name, ADMIN_PATH).find(isExecutable);
  if (!path) throw new Failure(`cannot find ${name}: install the ${packageName} package`);
  return path;
}

const OUTPUT_LIMIT = 256 << 20;

/** Opens a file again, to read it from its start. */
function reopen(file: Descriptor): Descriptor {
  return open(`/proc/self/fd/${file.fd}`);
}

function readAndClose(file: Descriptor): string {
  using written = file;
  using reader = reopen(written);
  return decode(reader.readAll(OUTPUT_LIMIT));
}

/**
 * Starts a program with `input`. The returned function waits for it and gives its output, or throws
 * a `Failure` with its complaint. Several can run at once.
 */
export function startTool(
  argv: readonly string[],
  input: string = "",
  keep: Invocation["keep"] = [],
): () => string {
  using source = memoryFile("input", encode(input));
  using stdin = reopen(source);
  const stdout = memoryFile("output", new Uint8Array());
  const stderr = memoryFile("errors", new Uint8Array());
  const env = { ...environment(), LC_ALL: "C" };
  const wait = runInBackground({ argv, env, keep }, { stdin, stdout, stderr });

  return () => {
    const status = wait();
    const output = readAndClose(stdout);
    const errors = readAndClose(stderr);
    if (status === 0) return output;

    const complaint = errors.trim().split("\n").slice(0, 3).join(" ") || `status ${status}`;
    throw new Failure(`${basename(argv[0])} failed: ${complaint}`);
  };
}

/** Waits for all of some started tools, even if one fails. */
export function finishTools(waits: readonly (() => string)[]): string[] {
  const errors: unknown[] = [];
  const outputs: string[] = [];
  for (const wait of waits) {
    try {
      outputs.push(wait());
    } catch (error) {
      errors.push(error);
    }
  }

  if (errors.length > 0) throw errors[0];
  return outputs;
}
