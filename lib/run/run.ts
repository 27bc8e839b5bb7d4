// The life of a run.
//
//   firedoor-run ─┬─ the driver ── the sandbox's first process ── starter (sh) ── the command
//                 └─ watchdog (sh)
//
// 1. Plan. The policy is checked (policy.ts), its lock is taken (lock.ts), a working directory is
//    made (work_dir.ts), and a sandbox is planned (plan.ts). A refusal up to here starts nothing.
// 2. Start. The driver (drivers/) starts in a session of its own (execution.ts), and tells the
//    watchdog. In the sandbox, the starter (starter.ts) gives the command its streams (input.ts,
//    output.ts) and reports "started" on a pipe. Without that report, the driver has failed.
// 3. Run. The clocks (timeouts.ts) count from the report. No signal from the terminal reaches that
//    session, so the script catches them and `Execution.signal` passes them on.
// 4. End, in one of four ways:
//    - The command exits. The starter reports its status, and what it leaves behind is killed.
//    - A timeout, SIGTERM, an abort or a throwing `onOutput` calls `Execution.stop`: TERM to every
//      process in the sandbox, and after the grace KILL to the sandbox's first process, with which
//      the kernel kills the rest (../firejail/shut_down.ts). No driver's own timeout is used.
//    - It uses more than `totalMemory`, and all its processes are killed (memory/).
//    - This process is killed. The watchdog (../firejail/watchdog.ts) sees its pipe close, kills
//      the sandbox and removes the working directory.
// 5. Clean up. Once the sandbox is gone and the output is drained, the working directory is
//    removed, the lock is released, and last of all the watchdog is dismissed.

import type { Host } from "../firejail/host.ts";
import type { Launch, Sandbox } from "../firejail/sandbox.ts";
import { Watchdog } from "../firejail/watchdog.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { blameDriver, driverOf, requireHonoured } from "./drivers/choose.ts";
import type { Driver } from "./drivers/driver.ts";
import { Execution, type ExecutionSetup } from "./execution.ts";
import { withProxyToAsk } from "./explain/host_advice.ts";
import type { View } from "./explain/view.ts";
import { Watch } from "./explain/watch.ts";
import { type RunProxy, startProxy } from "./hosts.ts";
import { openInput } from "./input.ts";
import { makeNewFiles } from "./jobs/new_files.ts";
import { otherUserOf } from "./jobs/other_user.ts";
import { TmpBound } from "./jobs/tmp_bound.ts";
import { takeLock } from "./lock.ts";
import { launchWithin, limitMemory } from "./memory/total_memory.ts";
import { type RunOptions, validateOptions } from "./options.ts";
import { drainOutput, openOutput, type OutputPipes } from "./output.ts";
import { planPolicy } from "./plan.ts";
import { DEFAULT_KILL_AFTER_MS, type Policy, validatePolicy } from "./policy.ts";
import { type Outcome, outcomeOf, type RunResult } from "./result.ts";
import { Timeouts } from "./timeouts.ts";
import { makeWorkDir, workDirIn } from "./work_dir.ts";

/** A run that is planned, and holds all that it needs. */
interface PreparedRun
  extends Pick<ExecutionSetup, "driver" | "launch" | "locks" | "watchdog" | "memoryLimit"> {
  policy: Policy;
  options: RunOptions;
  view: View;
  isWatched: boolean;
  proxy?: RunProxy;
  /** Is disposed when the run is over. */
  cleanup: DisposableStack;
}

/** A run that has started. */
interface StartedRun {
  execution: Execution;
  pipes: OutputPipes;
  watch?: Watch;
  tmp?: TmpBound;
}

/** The path of the fresh working directory, unless the policy names a folder to work in. */
function freshWorkDir(policy: Policy): string | undefined {
  return policy.cwd === undefined ? workDirIn(policy.baseDir) : undefined;
}

/** Takes the policy's lock and makes the working directory. Returns the locks of both. */
function acquire(
  policy: Policy,
  { workDir, host, cleanup }: { workDir?: string; host: Host; cleanup: DisposableStack },
): Descriptor[] {
  const locks: Descriptor[] = [];
  if (policy.lock !== undefined) locks.push(cleanup.use(takeLock(policy.lock, host.user.home)));
  if (workDir) locks.push(makeWorkDir(workDir, cleanup));
  return locks;
}

/** Gets the image, if the driver takes one. */
async function prepareContainer(
  driver: Driver,
  { signal, inheritOutput = false }: RunOptions,
  watchdog: Watchdog,
): Promise<void> {
  if (!driver.container) return;

  const showsProgress = inheritOutput && Deno.stderr.isTerminal();
  try {
    await driver.container.prepare({ signal, watchdog, showsProgress });
  } catch (error) {
    throw blameDriver(error, driver);
  }
}

function planLaunch(sandbox: Sandbox, driver: Driver): Launch {
  try {
    return driver.plan(sandbox);
  } catch (error) {
    throw blameDriver(error, driver);
  }
}

/** Opens the command's streams, and starts the sandbox. */
function start(run: PreparedRun): StartedRun {
  const { policy, options, cleanup, driver, launch, locks, watchdog, memoryLimit } = run;
  const { killAfterMs = DEFAULT_KILL_AFTER_MS } = policy;

  // Our copies of the command's ends are closed on return, or its output would never end.
  using handedOver = new DisposableStack();
  const { stdout, stderr, pipes } = openOutput(policy, options, { handedOver, cleanup });
  const stdin = openInput(policy, options.input, { handedOver, cleanup });
  const watch = run.isWatched ? new Watch(run.view, handedOver) : undefined;
  const tmp = policy.tmp && !driver.container ? new TmpBound(policy, handedOver) : undefined;
  for (const end of memoryLimit?.passed.values() ?? []) handedOver.use(end);

  const execution = new Execution({
    driver,
    launch,
    streams: { stdin, stdout, stderr },
    more: new Map([...watch?.passed ?? [], ...run.proxy?.passed ?? [], ...tmp?.passed ?? []]),
    isTraced: policy.explain,
    locks,
    watchdog,
    killAfterMs,
    memoryLimit,
  });
  return { execution, pipes, watch, tmp };
}

/** Lets the caller end the command, and send it signals. */
function giveControl(execution: Execution, { options, cleanup }: PreparedRun): void {
  const { signal: abortSignal } = options;
  const stop = () => execution.stop();
  abortSignal?.addEventListener("abort", stop);
  cleanup.defer(() => abortSignal?.removeEventListener("abort", stop));

  options.onStart?.((signal) => {
    execution.signal(signal);
  });
}

/** Times the command and moves its output, until no process of it is left. */
async function supervise(
  { execution, pipes, watch, tmp }: StartedRun,
  { policy, options, view, proxy, memoryLimit, cleanup }: PreparedRun,
): Promise<Outcome> {
  const stop = () => execution.stop();

  await tmp?.begin(() => execution.signal("SIGKILL"), cleanup);
  await execution.started;
  const began = performance.now();
  const timeouts = new Timeouts(policy, stop);
  const draining = drainOutput(pipes, options, { idle: timeouts.idle, onError: stop });

  // An engine takes its time to remove a container, which is not the command's.
  await execution.reported;
  timeouts.cancel();

  // A failure of the driver is thrown further down, once the timers and the pipes are done with.
  await execution.settled;
  const durationMs = Math.round(performance.now() - began);

  const { tails, errors } = await draining;
  const ending = await execution.ended;
  const memory = await memoryLimit?.report();
  options.signal?.throwIfAborted();
  if (errors.length > 0) throw errors[0];

  const refusedHosts = await proxy?.finish();
  const findings = await watch?.findings({ hasFailed: ending.status !== 0, refusedHosts });
  const outcome = outcomeOf(
    ending,
    { timedOut: timeouts.expired, durationMs, tails, view },
    findings,
    memory,
  );
  if (refusedHosts) outcome.result.refusedHosts = refusedHosts;
  if (policy.tmp) outcome.result.tmpOverflowed = tmp?.hasOverflowed ?? false;
  return outcome;
}

/**
 * Like `runUnderPolicy`, and also gives the status as a shell has it, and the output's bytes. The
 * buffer of a chunk that `onOutput` gets is used again. With `skipDiscarded`, the result does not
 * name what was thrown away, which spares the search for it.
 */
export async function execute(
  asked: Policy,
  command: readonly string[],
  options: RunOptions & { skipDiscarded?: boolean },
): Promise<Outcome> {
  options.signal?.throwIfAborted();
  const policy = withProxyToAsk(asked);
  const driver = driverOf(policy);
  const { host } = driver;
  const user = otherUserOf(policy, host);
  validatePolicy(policy, (user ?? host.user).uid);
  requireHonoured(policy, driver);
  validateOptions(options);

  const workDir = freshWorkDir(policy);
  await using watchdog = new Watchdog(workDir);
  using cleanup = new DisposableStack();
  const locks = acquire(policy, { workDir, host, cleanup });
  await prepareContainer(driver, options, watchdog);
  makeNewFiles(policy.write ?? [], { owner: user, cleanup });
  const isWatched = policy.explain || !options.skipDiscarded;
  await using memoryLimit = await limitMemory(policy, { driver, workDir });
  options.signal?.throwIfAborted();
  const sandbox = planPolicy(policy, command, {
    workDir,
    user,
    driver,
    host,
    isWatched,
    memoryLimit,
  });
  const launch = launchWithin(planLaunch(sandbox, driver), memoryLimit);

  const { read = [], write = [], links } = sandbox;
  const seenBy: Host = { ...host, user: user ?? host.user };
  const args = command.slice(1);
  const view: View = { policy, driver, host: seenBy, user, args, read, write, links, workDir };
  await using proxy = startProxy(policy, options);
  const run: PreparedRun = {
    policy,
    options,
    view,
    isWatched,
    proxy,
    driver,
    launch,
    locks,
    watchdog,
    memoryLimit,
    cleanup,
  };
  const started = start(run);
  giveControl(started.execution, run);
  return await supervise(started, run);
}

/** The shell command that a run would use, with a working directory that is gone again. */
export function previewRun(asked: Policy, command: readonly string[]): string {
  const policy = withProxyToAsk(asked);
  const driver = driverOf(policy);
  const { host } = driver;
  const user = otherUserOf(policy, host);
  validatePolicy(policy, (user ?? host.user).uid);
  requireHonoured(policy, driver);

  using cleanup = new DisposableStack();
  const workDir = freshWorkDir(policy);
  if (workDir) makeWorkDir(workDir, cleanup);
  makeNewFiles(policy.write ?? [], { owner: user, cleanup });
  const isWatched = policy.explain;
  const sandbox = planPolicy(policy, command, { workDir, user, driver, host, isWatched });
  return driver.describe(planLaunch(sandbox, driver));
}

/**
 * Runs a command under a policy. What the command itself does is in the result. When it settles, no
 * process of the command is left.
 *
 * @throws {Failure} If the policy cannot be had in full, the program is not found, or the driver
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
  // The caller may keep a chunk, so it gets a copy.
  const onCopy: RunOptions["onOutput"] = (chunk, stream) =>
    options.onOutput!(chunk.slice(), stream);
  const onOutput = options.onOutput ? onCopy : undefined;

  const { result } = await execute(policy, command, { ...options, onOutput });
  return result;
}
