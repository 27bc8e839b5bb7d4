import { decode } from "../../linux/bytes.ts";
import { concat } from "@std/bytes/concat";
import type { Stream } from "../../run/options.ts";
import type { Policy } from "../../run/policy.ts";
import { runUnderPolicy } from "../../run/run.ts";

/** The line with which a probe says that it has done its part. */
export const LAST_LINE = "complete";

/**
 * Runs a probe, and stops it as a timeout would once it has printed `LAST_LINE`: under a driver that
 * is broken, it might never end. `beforeStop` is called then. Gives what the probe has printed.
 */
export async function runUntilComplete(
  policy: Policy,
  command: readonly string[],
  beforeStop?: () => void,
): Promise<Record<Stream, string>> {
  const chunks: Record<Stream, Uint8Array[]> = { stdout: [], stderr: [] };
  const textOf = (stream: Stream) => decode(concat(chunks[stream]));
  const stopper = new AbortController();

  function onOutput(chunk: Uint8Array, stream: Stream): void {
    chunks[stream].push(chunk);
    if (stopper.signal.aborted || !textOf("stdout").endsWith(`${LAST_LINE}\n`)) return;
    beforeStop?.();
    stopper.abort();
  }

  try {
    await runUnderPolicy(policy, command, { onOutput, signal: stopper.signal });
  } catch (error) {
    if (error !== stopper.signal.reason) throw error;
  }
  return { stdout: textOf("stdout"), stderr: textOf("stderr") };
}
