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

/** How a trial went. */
export interface Outcome {
  works: boolean;
  hasDied: boolean;
  /** The service's last output. */
  said: string;
}

interface StartedService {
  pid: number;
  hasEnded(): boolean;
  said: Promise<string>;
}

const PAUSE_BETWEEN_CHECKS_MS = 50;
/** A service may answer once, and then die of what it lacks. */
const MUST_SURVIVE_MS = 100;
const SHUTDOWN_GRACE_MS = 3000;

const KEPT_CHARACTERS = 500;
const KEPT_LINES = 3;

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
  const ended = child.status.then((code) => {
    status = code;
  });

  await waitUntil(() => status !== undefined || mustEnd() || signal.aborted, deadlineMs);
  if (status === undefined) signalProcess(-child.pid, "SIGKILL");
  await ended;

  signal.throwIfAborted();
  return status === 0;
}

/** Reads to the end, and closes the descriptor. */
async function lastLines(source: Descriptor): Promise<string> {
  using reader = source;
  const buffer = new Uint8Array(64 * 1024);
  let tail: string = "";

  while (true) {
    await whenReady(reader.fd);
    const chunk = reader.read(buffer);
    if (chunk.length === 0) break;
    tail = (tail + decode(chunk)).slice(-KEPT_CHARACTERS);
  }
  return tail.trim().split("\n").slice(-KEPT_LINES).join("\n");
}

function startService(lines: readonly string[], { host, command, cwd }: Bench): StartedService {
  const profileText = lines.join("\n") + "\n";
  const launch = planTrialLaunch(profileText, { command, inherited: environment(), cwd }, host);

  const { reader, writer } = pipe();
  using output = writer;
  const said = lastLines(reader);
  const child = spawnLaunch(
    { ...launch, detached: true },
    { stdin: "null", stdout: output, stderr: output },
  );

  let hasEnded: boolean = false;
  child.status.then(() => {
    hasEnded = true;
  });
  return { pid: child.pid, hasEnded: () => hasEnded, said };
}

/** Repeats the check until it passes, the service ends, or the time is up. */
async function passesInTime(service: StartedService, bench: Bench): Promise<boolean> {
  const deadline = performance.now() + bench.deadlineMs;
  const isOver = () => service.hasEnded() || performance.now() > deadline;

  while (!isOver()) {
    if (await passesCheck(bench, isOver)) return true;
    await waitUntil(isOver, PAUSE_BETWEEN_CHECKS_MS);
  }
  return false;
}

/** Starts the service under a profile's lines, checks it, and stops it. */
export async function trial(lines: readonly string[], bench: Bench): Promise<Outcome> {
  const { deadlineMs, watchdog, signal } = bench;
  const service = startService(lines, bench);
  const { pid, hasEnded } = service;
  watchdog.guard(pid);

  let hasPassed: boolean;
  let hasDied: boolean;
  try {
    await waitUntil(() => hasEnded() || signal.aborted || sandboxedProgram(pid), deadlineMs);
    if (!hasEnded()) watchdog.noteStarted(pid);
    hasPassed = await passesInTime(service, bench);
    hasDied = await waitUntil(hasEnded, hasPassed ? MUST_SURVIVE_MS : 0);
  } finally {
    await shutDown(pid, SHUTDOWN_GRACE_MS, hasEnded);
    watchdog.guard();
  }

  signal.throwIfAborted();
  return { works: hasPassed && !hasDied, hasDied, said: await service.said };
}
