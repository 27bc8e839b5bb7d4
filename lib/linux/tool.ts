// The system's administration programs, run to their end.

import { basename } from "@std/path/posix";
import { Failure } from "../failure.ts";
import { decode, encode } from "./bytes.ts";
import { type Descriptor, memoryFile, open } from "./descriptor.ts";
import { findProgram } from "./find_program.ts";
import { type Invocation, runInBackground } from "./process.ts";
import { environment } from "./self.ts";

/** Where those programs are installed. Cron's `PATH` lacks them. */
export const ADMIN_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

/** The path of such a program. Throws a `Failure` that names the package if it is missing. */
export function requireTool(name: string, packageName: string = name): string {
  const path = findProgram(name, undefined, ADMIN_PATH);
  if (!path) throw new Failure(`cannot find ${name}: install the ${packageName} package`);
  return path;
}

/**
 * Starts a program with `input`. The returned function waits for it and gives its output, or throws a `Failure` with
 * its complaint. Several can run at once.
 */
export function startTool(
  argv: readonly string[],
  input: string = "",
  keep: Invocation["keep"] = [],
): () => string {
  const reopen = (file: Descriptor) => open(`/proc/self/fd/${file.fd}`);
  using source = memoryFile("input", encode(input));
  using stdin = reopen(source);
  const [stdout, stderr] = ["output", "errors"].map((name) => memoryFile(name, new Uint8Array()));
  const wait = runInBackground({ argv, env: { ...environment(), LC_ALL: "C" }, keep }, {
    stdin,
    stdout,
    stderr,
  });
  return () => {
    const status = wait();
    const [output, errors] = [stdout, stderr].map((file) => {
      using _ = file;
      using reader = reopen(file);
      return decode(reader.readAll(1 << 28));
    });
    if (status === 0) return output;
    throw new Failure(
      `${basename(argv[0])} failed: ${
        errors.trim().split("\n").slice(0, 3).join(" ") || `status ${status}`
      }`,
    );
  };
}

/** Waits for all of some started tools, even if one fails. */
export function finishTools(waits: readonly (() => string)[]): string[] {
  const errors: unknown[] = [];
  const outputs = waits.map((wait) => {
    try {
      return wait();
    } catch (error) {
      return errors.push(error), "";
    }
  });
  if (errors.length > 0) throw errors[0];
  return outputs;
}
