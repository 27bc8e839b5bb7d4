// The command's standard streams.

import { pass } from "../shared/cli/output.ts";
import { encode } from "../linux/bytes.ts";
import { moveFromPipe } from "../linux/copy.ts";
import { dataPipe, Descriptor, memoryFile, open, PIPE_SIZE } from "../linux/descriptor.ts";
import { whenReady } from "../linux/poll.ts";
import { spawn } from "../linux/process.ts";
import { requireTool } from "../linux/tool.ts";

/** The command's input: bytes, a text, or this process's own. */
export type Input = Uint8Array | string | { inherit: true };

/** Opens the command's stdin. It is closed with `passing`; what feeds it ends with `cleanup`. */
export function openInput(
  input: Input | undefined,
  passing: DisposableStack,
  cleanup: DisposableStack,
): Descriptor {
  if (input === undefined) return passing.use(open("/dev/null"));
  if (typeof input === "string" || input instanceof Uint8Array) {
    const file = passing.use(
      memoryFile("input", typeof input === "string" ? encode(input) : input.slice()),
    );
    file.seek(0);
    return file;
  }
  const own = new Descriptor(0, "standard input");
  if (!["file", "directory"].includes(own.stat().kind)) return own;
  // Through /proc/self/fd/0, the command could open that file for writing, or walk out of that directory.
  const { reader, writer } = dataPipe();
  using feed = writer;
  const cat = spawn({ argv: [requireTool("cat", "coreutils")], env: {} }, {
    stdout: feed,
    stderr: "null",
  });
  cleanup.defer(() => cat.kill("SIGKILL"));
  return passing.use(reader);
}

/** Moves the next output of a pipe on. Gives false at the end, or if the reader has left. */
export type Step = (source: Descriptor) => Promise<boolean>;

/** A step that hands the output to `take`. A chunk is valid until that is done with it. */
export function readInto(take: (chunk: Uint8Array) => Promise<boolean>): Step {
  const buffer = new Uint8Array(PIPE_SIZE);
  return async (source) => {
    const chunk = source.read(buffer);
    return chunk.length > 0 && await take(chunk);
  };
}

/** A step that passes the output on to this process's own stream. */
export function forwardTo(stream: "stdout" | "stderr"): Step {
  const copy = readInto((chunk) => pass(chunk, stream));
  return async (source) => await moveFromPipe(source, stream === "stdout" ? 1 : 2) || copy(source);
}

/** Takes a step whenever a pipe has output, and closes it after the last. */
export async function drain(source: Descriptor, step: Step): Promise<void> {
  using reader = source;
  do await whenReady(reader.fd); while (await step(reader));
}
