// One start of a service under a profile, judged by the user's check.

import type { Host } from "../../firejail/host.ts";
import { spawnLaunch } from "../../firejail/launch.ts";
import { sandboxedProgram } from "../../firejail/running.ts";
import { shutDown } from "../../firejail/shut_down.ts";
import { planTrialLaunch } from "../../firejail/profile_launch.ts";
import type { Watchdog } from "../../firejail/watchdog.ts";
import { decode } from "../../linux/bytes.ts";
import { type Descriptor, pipe } from "../../linux/descriptor.ts";
import { whenReady } from "../../linux/poll.ts";
import { spawn } from "../../linux/process.ts";
import { signalProcess } from "../../linux/process_tree.ts";
import { environment } from "../../linux/self.ts";
import { waitUntil } from "../../linux/wait.ts";

/** What every trial shares. */
export interface Bench {
  host: Host;
  command: readonly string[];
  cwd: string;
  /** A shell command that succeeds when the service works. */
  check: string;
  deadlineMs: number;
  watchdog: Watchdog;
  signal: AbortSignal;
}

/** Runs the check once, and ends it with all that it has started if `mustEnd` comes true first. */
export async function passesCheck(
  { check, deadlineMs, signal }: Bench,
  mustEnd: () => boolean = () => false,
): Promise<boolean> {
  const child = spawn({ argv: ["/bin/sh", "-c", check], env: environment(), detached: true }, {
    stdin: "null",
    stdout: "null",
    stderr: "null",
  });
  let status: number | undefined;
  const ended = child.status.then((code) => status = code);
  if (
    await waitUntil(() => status !== undefined || mustEnd() || signal.aborted, deadlineMs),
      status === undefined
  ) {
    signalProcess(-child.pid, "SIGKILL");
  }
  await ended;
  signal.throwIfAborted();
  return status === 0;
}

async function lastLines(source: Descriptor): Promise<string> {
  using reader = source;
  const buffer = new Uint8Array(1 << 16);
  let text = "";
  for (let chunk; (await whenReady(reader.fd), chunk = reader.read(buffer)).length > 0;) {
    text = (text + decode(chunk)).slice(-500);
  }
  return text.trim().split("\n").slice(-3).join("\n");
}

/** Starts the service under a profile's lines, checks it, and stops it. `said` is its last output. */
export async function trial(
  lines: readonly string[],
  bench: Bench,
): Promise<{ works: boolean; hasDied: boolean; said: string }> {
  const { host, command, cwd, deadlineMs, watchdog, signal } = bench;
  const launch = planTrialLaunch(lines.join("\n") + "\n", {
    command,
    inherited: environment(),
    cwd,
  }, host);
  const { reader, writer } = pipe();
  using output = writer;
  const said = lastLines(reader);
  const service = spawnLaunch({ ...launch, detached: true }, {
    stdin: "null",
    stdout: output,
    stderr: output,
  });
  output[Symbol.dispose]();
  watchdog.guard(service.pid);
  let hasEnded = false;
  service.status.then(() => hasEnded = true);
  let works = false;
  let hasDied;
  try {
    await waitUntil(() => hasEnded || signal.aborted || sandboxedProgram(service.pid), deadlineMs);
    if (!hasEnded) watchdog.noteStarted(service.pid);
    const deadline = performance.now() + deadlineMs;
    const isOver = () => hasEnded || performance.now() > deadline;
    while (!isOver() && !(works = await passesCheck(bench, isOver))) await waitUntil(isOver, 50);
    // A service may answer once, and then die of what it lacks.
    hasDied = await waitUntil(() => hasEnded, works ? 100 : 0);
  } finally {
    await shutDown(service.pid, 3000, () => hasEnded);
    watchdog.guard();
  }
  signal.throwIfAborted();
  return { works: works && !hasDied, hasDied, said: await said };
}
