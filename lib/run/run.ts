import { Failure } from "../failure.ts";
import { inspectHost } from "../firejail/host.ts";
import { planLaunch } from "../firejail/plan.ts";
import type { Launch } from "../firejail/sandbox.ts";
import { Watchdog } from "../firejail/watchdog.ts";
import { dataPipe, Descriptor, enlargePipe } from "../linux/descriptor.ts";
import { signalName } from "../linux/signals.ts";
import { Countdown } from "./countdown.ts";
import { Execution } from "./execution.ts";
import { planPolicy } from "./plan.ts";
import { type Policy, validatePolicy } from "./policy.ts";
import { drain, forwardTo, type Input, openInput, readInto } from "./streams.ts";
import { Tail } from "./tail.ts";
import { makeWorkDir, takeLock, workDirIn } from "./work_dir.ts";

/** One of the command's output streams. */
export type Stream = "stdout" | "stderr";

/** How a run is fed and watched. */
export interface RunOptions {
  /** Default: none. */
  input?: Input;
  /**
   * Gets the output as it comes. While its promise is pending, the command waits. If it gives false, the stream is
   * closed; if it throws, the command is ended and the run throws too.
   */
  onOutput?: (chunk: Uint8Array, stream: Stream) => unknown;
  /** Ends the command as a timeout would. The run then throws the signal's reason. */
  signal?: AbortSignal;
  /** How many bytes of each stream the result keeps, the last ones. Default: 1 MiB. */
  maxOutput?: number;
  /** Whether the command writes to this process's streams, and not to the result. Default: false. */
  inheritOutput?: boolean;
  /** Gets a function that passes a signal on to the command. */
  onStart?: (kill: (signal: Deno.Signal) => void) => void;
}

/** How a run has ended. */
export interface RunResult {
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
}

/** The most of a stream that a result keeps. A string can hold little more, once it is JSON. */
const MAX_OUTPUT = 32 << 20;

/** The launch that a run would use, with a working directory that is gone again. */
export function previewRun(policy: Policy, command: readonly string[]): Launch {
  const host = inspectHost();
  validatePolicy(policy, host.user.uid);
  using cleanup = new DisposableStack();
  const workDir = policy.cwd === undefined
    ? makeWorkDir(workDirIn(policy.baseDir), cleanup).name
    : undefined;
  return planLaunch(planPolicy(policy, command, workDir, host), host);
}

/** Like `runUnderPolicy`, and also gives the status as a shell has it, and the output's bytes. A chunk's buffer is used again. */
export async function execute(
  policy: Policy,
  command: readonly string[],
  options: RunOptions,
): Promise<{ result: RunResult; status: number; tails: Tail[] }> {
  const { onOutput, signal, maxOutput = 1 << 20, inheritOutput } = options;
  const { timeoutMs, idleTimeoutMs, killAfterMs = 2000 } = policy;
  signal?.throwIfAborted();
  const host = inspectHost();
  validatePolicy(policy, host.user.uid);
  if (!Number.isInteger(maxOutput) || maxOutput < 0 || maxOutput > MAX_OUTPUT) {
    throw new Failure(
      `cannot keep ${maxOutput} bytes of output: the cap must be from 0 to ${MAX_OUTPUT >> 20}M`,
    );
  }
  if (inheritOutput && onOutput) {
    throw new Failure("cannot hand over output that goes to this process's streams");
  }
  const workDir = policy.cwd === undefined ? workDirIn(policy.baseDir) : undefined;
  await using watchdog = new Watchdog(workDir);
  using cleanup = new DisposableStack();
  const keep = [
    ...policy.lock === undefined ? [] : [cleanup.use(takeLock(policy.lock, host.user.home))],
    ...workDir ? [makeWorkDir(workDir, cleanup)] : [],
  ];
  const launch = planLaunch(planPolicy(policy, command, workDir, host), host);

  // With more room in the caller's pipe, the command and its reader wake each other less often.
  if (inheritOutput) enlargePipe(1);
  using passing = new DisposableStack();
  const isDirect = inheritOutput && !idleTimeoutMs;
  const pipes = isDirect ? [] : [dataPipe(), dataPipe()];
  for (const { reader } of pipes) cleanup.use(reader);
  const outputs = isDirect
    ? [1, 2].map((fd) => new Descriptor(fd, "output"))
    : pipes.map(({ writer }) => passing.use(writer));
  const execution = new Execution(
    launch,
    [openInput(options.input, passing, cleanup), ...outputs],
    keep,
    watchdog,
    killAfterMs,
  );
  passing.dispose();
  const ended = execution.ended;
  ended.catch(() => {});
  const stop = () => execution.stop();
  signal?.addEventListener("abort", stop);
  cleanup.defer(() => signal?.removeEventListener("abort", stop));
  options.onStart?.((each) => void execution.signal(each));

  await execution.started;
  const began = performance.now();
  let timedOut: RunResult["timedOut"] = false;
  const wall = new Countdown(timeoutMs, () => (timedOut ||= "wall", stop()));
  const idle = new Countdown(idleTimeoutMs, () => (timedOut ||= "idle", stop()));
  const thrown: unknown[] = [];
  const tails = [new Tail(maxOutput), new Tail(maxOutput)];
  const drained = pipes.map(({ reader }, index) => {
    const stream = index ? "stderr" : "stdout";
    const step = inheritOutput ? forwardTo(stream) : readInto(async (
      chunk,
    ) => (tails[index].add(chunk), await onOutput?.(chunk, stream) !== false));
    return drain(reader, async () => {
      // A command that waits for its reader is not idle.
      idle.hold();
      try {
        return await step(reader);
      } catch (error) {
        return thrown.push(error), stop(), false;
      } finally {
        idle.release();
      }
    });
  });
  await ended.catch(() => {});
  const durationMs = Math.round(performance.now() - began);
  wall.cancel();
  idle.cancel();
  await Promise.all(drained);
  const { status, isSignal } = await ended;
  signal?.throwIfAborted();
  if (thrown.length > 0) throw thrown[0];
  const [stdout, stderr] = tails.map((tail) =>
    new TextDecoder("utf-8", { ignoreBOM: true }).decode(tail.bytes())
  );
  const [stdoutTruncated, stderrTruncated] = tails.map((tail) => tail.isTruncated);
  const how = {
    exitCode: isSignal ? null : status,
    signal: isSignal ? signalName(status - 128) : null,
  };
  return {
    result: { ...how, timedOut, durationMs, stdout, stderr, stdoutTruncated, stderrTruncated },
    status,
    tails,
  };
}

/**
 * Runs a command under a policy. What the command itself does is in the result. When it settles, no
 * process of the command is left.
 *
 * @throws {Failure} If the policy cannot be had in full, the program is not found, or firejail
 * fails. The reason of an aborted `signal` and an error of `onOutput` are thrown as they are.
 *
 * @example Pass a text through a command
 * ```ts
 * import { runUnderPolicy } from "./firedoor/lib/mod.ts";
 *
 * const { stdout } = await runUnderPolicy({ timeoutMs: 60_000 }, ["rev"], { input: "door\n" });
 * console.log(stdout.trim()); // rood
 * ```
 */
export async function runUnderPolicy(
  policy: Policy,
  command: readonly string[],
  options: RunOptions = {},
): Promise<RunResult> {
  const onOutput = options.onOutput &&
    ((chunk: Uint8Array, stream: Stream) => options.onOutput!(chunk.slice(), stream));
  return (await execute(policy, command, { ...options, onOutput })).result;
}
