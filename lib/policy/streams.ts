// The command's standard streams.

import { encode } from "../linux/bytes.ts";
import { Descriptor, memoryFile, open, pipe, PIPE_SIZE } from "../linux/descriptor.ts";
import { whenReady } from "../linux/poll.ts";
import { spawn } from "../linux/process.ts";
import { requireTool } from "../linux/tool.ts";

/** The command's input: bytes, a text, or this process's own. */
export type Input = Uint8Array | string | { inherit: true };

/** Opens the command's stdin. It is closed with `passing`; what feeds it ends with `cleanup`. */
export function openInput(input: Input | undefined, passing: DisposableStack, cleanup: DisposableStack): Descriptor {
  if (input === undefined) return passing.use(open("/dev/null"));
  if (typeof input === "string" || input instanceof Uint8Array) {
    const file = passing.use(memoryFile("input", typeof input === "string" ? encode(input) : input.slice()));
    file.seek(0);
    return file;
  }
  const own = new Descriptor(0, "standard input");
  if (!["file", "directory"].includes(own.stat().kind)) return own;
  // Through /proc/self/fd/0, the command could open that file for writing, or walk out of that directory.
  const { reader, writer } = pipe(true);
  using feed = writer;
  const cat = spawn({ argv: [requireTool("cat", "coreutils")], env: {} }, { stdout: feed, stderr: "null" });
  cleanup.defer(() => cat.kill("SIGKILL"));
  return passing.use(reader);
}

/** Hands each chunk of a pipe to `take`, until its end or until `take` gives false. A chunk is valid until then. */
export async function drain(source: Descriptor, take: (chunk: Uint8Array) => Promise<boolean>): Promise<void> {
  using reader = source;
  const buffer = new Uint8Array(PIPE_SIZE);
  for (let chunk; (await whenReady(reader.fd), chunk = reader.read(buffer)).length > 0 && await take(chunk););
}
