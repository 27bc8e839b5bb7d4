// The command's output. It goes straight to this process's streams where nothing has to see it, and
// else through two pipes. Those are read into one buffer each, or moved on inside the kernel.

import { moveFromPipe } from "../linux/copy.ts";
import { dataPipe, Descriptor, enlargePipe, PIPE_SIZE } from "../linux/descriptor.ts";
import { whenReady } from "../linux/poll.ts";
import { pass } from "../shared/cli/output.ts";
import { isHostDevice, OWN_FDS } from "./host_devices.ts";
import type { Lifetimes } from "./input.ts";
import { DEFAULT_MAX_OUTPUT, type RunOptions, type Stream } from "./options.ts";
import type { Policy } from "./policy.ts";
import { Tail } from "./tail.ts";
import type { Countdown } from "./timeouts.ts";

/** Our ends of the pipes that the command writes to. */
export type OutputPipes = Partial<Record<Stream, Descriptor>>;

/** Moves the next output of a pipe on. Gives false at the end, or if the reader has left. */
type Step = (source: Descriptor) => Promise<boolean>;

/** Opens the command's stdout and stderr. One that is this process's own has no pipe. */
export function openOutput(
  policy: Policy,
  { inheritOutput }: RunOptions,
  { handedOver, cleanup }: Lifetimes,
): { stdout: Descriptor; stderr: Descriptor; pipes: OutputPipes } {
  // With more room in the caller's pipe, the command and its reader wake each other less often.
  if (inheritOutput) enlargePipe(OWN_FDS.stdout);

  const pipes: OutputPipes = {};
  const openStream = (stream: Stream): Descriptor => {
    // An idle timeout has to see the output go by.
    const isDirect = inheritOutput && !policy.idleTimeoutMs && !isHostDevice(stream, policy);
    if (isDirect) return new Descriptor(OWN_FDS[stream], "output");

    const { reader, writer } = dataPipe();
    pipes[stream] = cleanup.use(reader);
    return handedOver.use(writer);
  };
  return { stdout: openStream("stdout"), stderr: openStream("stderr"), pipes };
}

/** A step that hands the output to `take`. A chunk is valid until that is done with it. */
function readInto(take: (chunk: Uint8Array) => Promise<boolean>): Step {
  const buffer = new Uint8Array(PIPE_SIZE);
  return async (source) => {
    const chunk = source.read(buffer);
    if (chunk.length === 0) return false;
    return await take(chunk);
  };
}

/** A step that passes the output on to this process's own stream. */
function forwardTo(stream: Stream): Step {
  const copy = readInto((chunk) => pass(chunk, stream));
  return async (source) => {
    const hasMoved = await moveFromPipe(source, OWN_FDS[stream]);
    return hasMoved || copy(source);
  };
}

/** A step that keeps the end of the output, and shows all of it to the caller. */
function collectInto(tail: Tail, stream: Stream, { onOutput }: RunOptions): Step {
  return readInto(async (chunk) => {
    tail.add(chunk);
    const answer = await onOutput?.(chunk, stream);
    return answer !== false;
  });
}

/** Takes a step whenever a pipe has output, and closes it after the last. */
async function drain(source: Descriptor, step: Step): Promise<void> {
  using reader = source;
  while (true) {
    await whenReady(reader.fd);
    const hasMore = await step(reader);
    if (!hasMore) return;
  }
}

/**
 * Moves the output to where `options` want it, until both pipes have ended. An error on the way
 * closes that pipe and calls `onError` at once, and is among the `errors` in the end.
 */
export async function drainOutput(
  pipes: OutputPipes,
  options: RunOptions,
  { idle, onError }: { idle: Countdown; onError: () => void },
): Promise<{ tails: Record<Stream, Tail>; errors: unknown[] }> {
  const { maxOutput = DEFAULT_MAX_OUTPUT, inheritOutput } = options;
  const tails = { stdout: new Tail(maxOutput), stderr: new Tail(maxOutput) };
  const errors: unknown[] = [];

  const watchedStep = (stream: Stream): Step => {
    const step = inheritOutput ? forwardTo(stream) : collectInto(tails[stream], stream, options);
    return async (source) => {
      // A command that waits for its reader is not idle.
      idle.hold();
      try {
        return await step(source);
      } catch (error) {
        errors.push(error);
        onError();
        return false;
      } finally {
        idle.release();
      }
    };
  };

  await Promise.all([
    pipes.stdout && drain(pipes.stdout, watchedStep("stdout")),
    pipes.stderr && drain(pipes.stderr, watchedStep("stderr")),
  ]);
  return { tails, errors };
}
