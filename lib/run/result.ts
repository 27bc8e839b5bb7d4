import { signalName } from "../linux/signals.ts";
import type { Findings } from "./explain/blocked.ts";
import type { View } from "./explain/view.ts";
import type { HostRefusal } from "../shared/proxy/gate.ts";
import type { MemoryReport } from "./memory/limit.ts";
import type { Stream } from "./options.ts";
import { type Ending, SIGNAL_BASE } from "./starter.ts";
import type { Tail } from "./tail.ts";

/** How a run has ended. The fields of a `MemoryReport` are there under `totalMemory`. */
export interface RunResult extends Findings, Partial<MemoryReport> {
  /** Null if a signal has ended the command. */
  exitCode: number | null;
  /** That signal's name, such as `SIGKILL`. */
  signal: string | null;
  timedOut: "wall" | "idle" | false;
  durationMs: number;
  /** Read as UTF-8. */
  stdout: string;
  stderr: string;
  stdoutTruncated: boolean;
  stderrTruncated: boolean;
  /** With `tmp`: whether the command was killed because `/tmp` had outgrown `tmpSize`. */
  tmpOverflowed?: boolean;
  /** With `allowHosts`: the connections that were refused, each once, and 100 at most. */
  refusedHosts?: HostRefusal[];
}

/** A result, with what `firedoor-run` needs besides. */
export interface Outcome {
  result: RunResult;
  /** The status as a shell has it. */
  status: number;
  /** The output that is kept, as bytes. */
  tails: Record<Stream, Tail>;
  view: View;
}

function textOf(tail: Tail): string {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(tail.bytes());
}

/** Puts together how the command has ended and what was seen of it. */
export function outcomeOf(
  { status, isSignal }: Ending,
  observed: Pick<RunResult, "timedOut" | "durationMs"> & Pick<Outcome, "tails" | "view">,
  findings: Findings = { discarded: [] },
  memory?: MemoryReport,
): Outcome {
  const { timedOut, durationMs, tails, view } = observed;
  const result: RunResult = {
    exitCode: isSignal ? null : status,
    signal: isSignal ? signalName(status - SIGNAL_BASE) : null,
    timedOut,
    durationMs,
    ...memory,
    stdout: textOf(tails.stdout),
    stderr: textOf(tails.stderr),
    stdoutTruncated: tails.stdout.isTruncated,
    stderrTruncated: tails.stderr.isTruncated,
    ...findings,
  };
  return { result, status, tails, view };
}
