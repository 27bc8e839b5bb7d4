// One command in its sandbox, from the start until no process of it is left.

import { Failure, quote } from "../failure.ts";
import { spawnLaunch } from "../firejail/launch.ts";
import { sandboxedProgram } from "../firejail/running.ts";
import type { Launch } from "../firejail/sandbox.ts";
import { childrenOf, descendantsOf } from "../firejail/sandbox_processes.ts";
import { killSandbox, shutDown } from "../firejail/shut_down.ts";
import type { Watchdog } from "../firejail/watchdog.ts";
import { decode } from "../linux/bytes.ts";
import { type Descriptor, memoryFile, pipe } from "../linux/descriptor.ts";
import { whenReady } from "../linux/poll.ts";
import type { Child } from "../linux/process.ts";
import { signalProcess } from "../linux/process_tree.ts";
import { endOf, hasStarted, STARTER_FDS } from "./starter.ts";

/** The signals that go to the command's first process alone, and do not ask it to end. */
const FOR_FIRST_PROCESS: readonly Deno.Signal[] = ["SIGUSR1", "SIGUSR2", "SIGWINCH"];

/** A running command. */
export class Execution {
  /** Resolves once the sandbox stands, or has failed. */
  readonly started: Promise<void>;
  /** How the command has ended. It throws if firejail has failed instead. */
  readonly ended: Promise<{ status: number; isSignal: boolean }>;
  #firejail: Child;
  #hasEnded = false;
  #stopping: Promise<void> | undefined;

  /** `streams` are the command's stdin, stdout and stderr. Firejail holds the locks of `keep`. */
  constructor(
    launch: Launch,
    streams: readonly Descriptor[],
    keep: readonly Descriptor[],
    watchdog: Watchdog,
    private grace: number,
  ) {
    const { reader, writer } = pipe();
    using report = writer;
    const messages = memoryFile("firejail's messages", new Uint8Array());
    const passed = new Map(
      Object.values(STARTER_FDS).map((fd, index) => [fd, streams[index] ?? report]),
    );
    // In a session of its own, the command cannot type into the caller's terminal.
    this.#firejail = spawnLaunch({ ...launch, detached: true }, {
      stdin: "null",
      stdout: messages,
      stderr: messages,
      passed,
    }, keep);
    watchdog.guard(this.#firejail.pid);
    const { promise, resolve } = Promise.withResolvers<void>();
    this.started = promise;
    const onStart = () => {
      watchdog.noteStarted(this.#firejail.pid);
      resolve();
    };
    this.ended = this.#follow(reader, messages, onStart).finally(resolve);
  }

  async #follow(
    reports: Descriptor,
    said: Descriptor,
    onStart: () => void,
  ): Promise<{ status: number; isSignal: boolean }> {
    using reader = reports;
    using messages = said;
    const exited = this.#firejail.status.finally(() => this.#hasEnded = true);

    const buffer = new Uint8Array(256);
    let report = "";
    let isUp = false;
    while (!endOf(report)) {
      await whenReady(reader.fd);
      const chunk = reader.read(buffer);
      if (chunk.length === 0) break;
      report = (report + decode(chunk)).slice(-512);
      if (!isUp && hasStarted(report)) {
        isUp = true;
        onStart();
      }
    }

    // What the command leaves behind goes now, unless it is being given time.
    if (endOf(report) && !this.#stopping && !this.#hasEnded) killSandbox(this.#firejail.pid);
    const status = await exited;
    if (isUp) {
      await this.#stopping;
      return endOf(report) ?? { status: status > 128 ? status : 137, isSignal: true };
    }

    // A stop waits for the start, so it is not what has ended firejail.
    messages.seek(0);
    const text = decode(messages.read(new Uint8Array(1000))).trim().split("\n")[0];
    throw new Failure(
      `cannot build the sandbox: firejail ended with status ${status}${
        text && `, saying ${quote(text)}`
      }`,
    );
  }

  /** Ends the command: TERM to all its processes, and KILL to those that are left after the grace. */
  stop(): void {
    this.#stopping ??= this.started.then(() =>
      shutDown(this.#firejail.pid, this.grace, () => this.#hasEnded)
    );
  }

  /** Passes a signal on. One that ends a job goes to all its processes, as from a terminal; another to the first. */
  async signal(signal: Deno.Signal): Promise<void> {
    if (signal === "SIGTERM") return this.stop();
    await this.started;
    if (this.#hasEnded) return;

    const starter = sandboxedProgram(this.#firejail.pid);
    const endsJob = !FOR_FIRST_PROCESS.includes(signal);
    if (starter) {
      for (const pid of endsJob ? descendantsOf(starter) : childrenOf(starter)) {
        signalProcess(pid, signal);
      }
    } else if (endsJob) {
      // Ctrl-C has to end even a command whose processes cannot be found.
      this.stop();
    }
  }
}
