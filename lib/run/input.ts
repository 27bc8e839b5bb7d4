// The command's standard input.

import { encode } from "../linux/bytes.ts";
import { dataPipe, Descriptor, memoryFile, open } from "../linux/descriptor.ts";
import { spawn } from "../linux/process.ts";
import { requireTool } from "../linux/tool.ts";
import { isHostDevice, runsAsRoot } from "./host_devices.ts";
import type { Policy } from "./policy.ts";

/** The command's input: bytes, a text, or this process's own. */
export type Input = Uint8Array | string | { inherit: true };

/** When what is opened for a stream is closed again. */
export interface Lifetimes {
  /** For the command's end: as soon as firejail has it. */
  handedOver: DisposableStack;
  /** For our end: when the run is over. */
  cleanup: DisposableStack;
}

/** A pipe that `cat` fills from this process's input. */
function pipeOwnInput({ handedOver, cleanup }: Lifetimes): Descriptor {
  const { reader, writer } = dataPipe();
  using feed = writer;

  const invocation = { argv: [requireTool("cat", "coreutils")], env: {} };
  const cat = spawn(invocation, { stdout: feed, stderr: "null" });
  cleanup.defer(() => cat.kill("SIGKILL"));
  return handedOver.use(reader);
}

/** Opens the command's stdin. */
export function openInput(
  policy: Policy,
  given: Input | undefined,
  lifetimes: Lifetimes,
): Descriptor {
  const { handedOver } = lifetimes;
  if (given === undefined && !runsAsRoot(policy)) return handedOver.use(open("/dev/null"));

  const input = given ?? "";
  if (typeof input === "string" || input instanceof Uint8Array) {
    const bytes = typeof input === "string" ? encode(input) : input.slice();
    const file = handedOver.use(memoryFile("input", bytes));
    file.seek(0);
    return file;
  }

  // Through /proc/self/fd/0, the command could open a file for writing, or walk out of a directory.
  const own = new Descriptor(0, "standard input");
  const { kind } = own.stat();
  const needsPipe = kind === "file" || kind === "directory" || isHostDevice("stdin", policy);
  return needsPipe ? pipeOwnInput(lifetimes) : own;
}
