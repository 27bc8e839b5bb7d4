// One start of a service under a profile, judged by the user's check.

import { sandboxedProgram } from "../../firejail/running.ts";
import { shutDown } from "../../firejail/shut_down.ts";
import type { Watchdog } from "../../firejail/watchdog.ts";
import { decode } from "../../linux/bytes.ts";
import { type Descriptor, memoryFile, pipe } from "../../linux/descriptor.ts";
import { whenReady } from "../../linux/poll.ts";
import { spawn } from "../../linux/process.ts";
import { signalProcess } from "../../linux/process_tree.ts";
import { environment } from "../../linux/self.ts";
import { waitUntil } from "../../linux/wait.ts";
import { lastOutput } from "../../service/ended_at_once.ts";
import type { Start, Subject } from "./subject.ts";

/** What it takes to run the user's check. */
export interface Checking {
  subject: Pick<Subject, "checkEnv">;
  /** A shell command that succeeds when the service works. */
  check: string;
  deadlineMs: number;
  signal: AbortSignal;
}

/** What every trial shares. */
export interface Bench extends Checking {
  subject: Subject;
  watchdog: Watchdog;
}

/** How a trial went. */
export interface Outcome {
  works: boolean;
  hasDied: boolean;
  /** The last lines of the service, and of the check. */
  said: { service: string[]; check: string[] };
}

/** How a check went. */
export interface Verdict {
  hasPassed: boolean;
  said: string[];
}

const PAUSE_BETWEEN_CHECKS_MS = 50;
/** A service may answer once, and then die of what it lacks. */
export const MUST_SURVIVE_MS = 100;

const KEPT_CHARACTERS = 4000;
const KEPT_LINES = 10;

/** The last few lines of a text that are not blank. */
export function lastLines(text: string): string[] {
  const lines = text.slice(-KEPT_CHARACTERS).split(/\r?\n/);
  return lines.filter((line) => line.trim() !== "").slice(-KEPT_LINES);
}

/** Runs the check once, and ends it with all that it has started if `mustEnd` comes true first. */
export async function runCheck(
  { subject, check, deadlineMs, signal }: Checking,
  mustEnd: () => boolean = () => false,
): Promise<Verdict> {
  // A pipe would be held open by whatever the check leaves in the background.
  using output = memoryFile("check", new Uint8Array());
  const env = { ...environment(), ...subject.checkEnv };
  const child = spawn(
    { argv: ["/bin/sh", "-c", check], env, detached: true },
    { stdin: "null", stdout: output, stderr: output },
  );

  let status: number | undefined;
  const ended = child.status.then((code) => {
    status = code;
  });

  await waitUntil(() => status !== undefined || mustEnd() || signal.aborted, deadlineMs);
  if (status === undefined) signalProcess(-child.pid, "SIGKILL");
  await ended;

  signal.throwIfAborted();
  return { hasPassed: status === 0, said: lastLines(lastOutput(output, 0)) };
}

/** Reads to the end, gives the last `characters`, and closes the descriptor. */
export async function readTail(source: Descriptor, characters: number): Promise<string> {
  using reader = source;
  const buffer = new Uint8Array(64 * 1024);
  let tail: string = "";

  while (true) {
    await whenReady(reader.fd);
    const chunk = reader.read(buffer);
    if (chunk.length === 0) break;
    tail = (tail + decode(chunk)).slice(-characters);
  }
  return tail;
}

/** Repeats the check until it passes, the service ends, or the time is up. */
export async function checkInTime(hasEnded: () => boolean, bench: Checking): Promise<Verdict> {
  const deadline = performance.now() + bench.deadlineMs;
  const isOver = () => hasEnded() || performance.now() > deadline;
  let said: string[] = [];

  while (!isOver()) {
    const verdict = await runCheck(bench, isOver);
    if (verdict.hasPassed) return verdict;

    // The last run is often cut short, and has less to say than the one before.
    const wasCutShort = isOver() && said.length > 0;
    if (!wasCutShort) said = verdict.said;
    await waitUntil(isOver, PAUSE_BETWEEN_CHECKS_MS);
  }
  return { hasPassed: false, said };
}

/** Checks a service that has been started, and stops it. */
async function checkAndStop(start: Start, bench: Bench): Promise<Verdict & { hasDied: boolean }> {
  const { subject, deadlineMs, watchdog, signal } = bench;
  const { pid, status } = start.firejail;
  watchdog.guard(pid);

  let isGone: boolean = false;
  const hasEnded = () => isGone;
  status.then(() => {
    isGone = true;
  });

  try {
    await waitUntil(() => hasEnded() || signal.aborted || sandboxedProgram(pid), deadlineMs);
    if (!hasEnded()) watchdog.noteStarted(pid);
    await start.finish?.(hasEnded);

    const verdict = await checkInTime(hasEnded, bench);
    const hasDied = await waitUntil(hasEnded, verdict.hasPassed ? MUST_SURVIVE_MS : 0);
    return { ...verdict, hasDied };
  } finally {
    await shutDown(pid, subject.graceMs, hasEnded);
    watchdog.guard();
  }
}

function startService(
  lines: readonly string[],
  subject: Subject,
  writer: Descriptor,
): Start | undefined {
  using output = writer;
  return subject.start(lines.join("\n") + "\n", output);
}

/** Starts the service under a profile's lines, checks it, and stops it. */
export async function trial(lines: readonly string[], bench: Bench): Promise<Outcome> {
  const { reader, writer } = pipe();
  const tail = readTail(reader, KEPT_CHARACTERS);
  using start = startService(lines, bench.subject, writer);
  if (!start) return { works: false, hasDied: true, said: { service: [], check: [] } };

  const { hasPassed, hasDied, said } = await checkAndStop(start, bench);
  bench.signal.throwIfAborted();
  return {
    works: hasPassed && !hasDied,
    hasDied,
    said: { service: lastLines(await tail), check: hasPassed ? [] : said },
  };
}
