// One command in its sandbox, from the start until no process of it is left: how it is started,
// stopped and signalled. See run.ts for the whole life of a run.

import { Failure, quote } from "../failure.ts";
import type { Launch } from "../firejail/sandbox.ts";
import { childrenOf, descendantsOf } from "../firejail/sandbox_processes.ts";
import type { Watchdog } from "../firejail/watchdog.ts";
import { decode } from "../linux/bytes.ts";
import { type Descriptor, memoryFile, pipe } from "../linux/descriptor.ts";
import { whenReady } from "../linux/poll.ts";
import { signalProcess } from "../linux/process_tree.ts";
import { blameDriver } from "./drivers/choose.ts";
import type { Driver, Enclosure } from "./drivers/driver.ts";
import type { MemoryLimit } from "./memory/limit.ts";
import { type Ending, endingOf, hasStarted, SIGNAL_BASE, STARTER_FDS } from "./starter.ts";

/** The signals that go to the command's first process alone, and do not ask it to end. */
const FOR_FIRST_PROCESS: readonly Deno.Signal[] = ["SIGUSR1", "SIGUSR2", "SIGWINCH"];

/** How much of the report is kept. It comes out of the sandbox, so it may be of any length. */
const REPORT_LIMIT = 512;

/** How much of the driver's messages is read, to find the cause. */
const MESSAGE_LIMIT = 8000;

/** The status for SIGKILL. */
const KILLED = 137;

/** What it takes to start a command. */
export interface ExecutionSetup {
  driver: Driver;
  launch: Launch;
  /** The command's own streams. */
  streams: Record<"stdin" | "stdout" | "stderr", Descriptor>;
  /** Further descriptors for the sandbox, by number. */
  more?: ReadonlyMap<number, Descriptor>;
  /** Whether the tracer of `explain` stands between the driver and the starter. */
  isTraced?: boolean;
  /** These last as long as the sandbox. */
  locks: readonly Descriptor[];
  watchdog: Watchdog;
  /** The time between TERM and KILL. */
  killAfterMs: number;
  memoryLimit?: MemoryLimit;
}

/** The error for a driver that has ended before its sandbox stood. */
function sandboxFailure(driver: Driver, status: number, messages: Descriptor): unknown {
  messages.seek(0);
  const text = decode(messages.read(new Uint8Array(MESSAGE_LIMIT)));
  if (driver.container) return driver.container.failureOf(status, text.trim());

  const [firstLine] = text.trim().split("\n");

  const saying = firstLine ? `, saying ${quote(firstLine)}` : "";
  const cause = `${driver.name} ended with status ${status}${saying}`;
  return blameDriver(new Failure(`cannot build the sandbox: ${cause}`), driver);
}

/** Reads the starter's report up to its status, or to the end of the pipe. */
async function readReport(
  reader: Descriptor,
  onStart: () => void,
): Promise<{ hasStood: boolean; ending?: Ending }> {
  const buffer = new Uint8Array(256);
  let report: string = "";
  let hasStood: boolean = false;

  while (true) {
    await whenReady(reader.fd);
    const chunk = reader.read(buffer);
    if (chunk.length === 0) return { hasStood };
    report = (report + decode(chunk)).slice(-REPORT_LIMIT);

    if (!hasStood && hasStarted(report)) {
      hasStood = true;
      onStart();
    }

    const ending = endingOf(report);
    if (ending) return { hasStood, ending };
  }
}

/** A running command. */
export class Execution {
  /** Resolves once the sandbox stands, or has failed. */
  readonly started: Promise<void>;
  /** Resolves once the command has ended, or its sandbox has. */
  readonly reported: Promise<unknown>;
  /** How the command has ended. It throws if the driver has failed instead. */
  readonly ended: Promise<Ending>;
  /** Resolves when `ended` settles, and never throws. */
  readonly settled: Promise<unknown>;
  readonly #driver: Driver;
  readonly #enclosure: Enclosure;
  readonly #killAfterMs: number;
  readonly #isTraced: boolean;
  readonly #memoryLimit: MemoryLimit | undefined;
  readonly #commandEnd = Promise.withResolvers<void>();
  #hasCommandEnded = false;
  #hasEnded = false;
  #stopping: Promise<void> | undefined;

  /** Starts the sandbox, under the watchdog's guard. */
  constructor(setup: ExecutionSetup) {
    const { driver, launch, streams, more = [], locks, watchdog, killAfterMs } = setup;
    this.#driver = driver;
    this.#isTraced = setup.isTraced ?? false;
    this.#memoryLimit = setup.memoryLimit;
    this.#killAfterMs = killAfterMs;

    const { reader, writer } = pipe();
    using report = writer;
    const messages = memoryFile("the driver's messages", new Uint8Array());
    const passed = new Map<number, Descriptor>([
      [STARTER_FDS.stdin, streams.stdin],
      [STARTER_FDS.stdout, streams.stdout],
      [STARTER_FDS.stderr, streams.stderr],
      [STARTER_FDS.report, report],
      ...more,
      ...this.#memoryLimit?.passed ?? [],
    ]);

    this.#enclosure = driver.start(launch, { passed, messages, locks, watchdog });

    const start = Promise.withResolvers<void>();
    const onStart = () => {
      this.#enclosure.noteStarted();
      this.#memoryLimit?.begin({
        kill: () => this.#kill(),
        hasLost: (innerPid) => this.#enclosure.hasLost(innerPid),
        isEnding: () => this.#hasCommandEnded || this.#stopping !== undefined,
      });
      start.resolve();
    };
    this.started = start.promise;
    this.ended = this.#follow({ report: reader, messages }, onStart).finally(start.resolve);
    this.settled = this.ended.catch(() => {});
    this.reported = Promise.race([this.#commandEnd.promise, this.settled]);
  }

  #kill(): void {
    if (!this.#hasEnded) this.#enclosure.kill();
  }

  /** Waits until the sandbox is gone, and closes `files`. */
  async #follow(
    files: { report: Descriptor; messages: Descriptor },
    onStart: () => void,
  ): Promise<Ending> {
    using report = files.report;
    using messages = files.messages;
    const exited = this.#enclosure.exited.finally(() => {
      this.#hasEnded = true;
    });

    const { hasStood, ending } = await readReport(report, onStart);
    this.#hasCommandEnded = ending !== undefined;
    if (ending) this.#commandEnd.resolve();
    if (hasStood && ending) await this.#memoryLimit?.noteEnd();

    // What the command leaves behind goes now, unless it is being given time.
    if (ending && !this.#stopping) this.#kill();
    const status = await exited;

    // A stop waits for the start, so it is not what has ended the sandbox.
    if (!hasStood) throw sandboxFailure(this.#driver, status, messages);

    await this.#stopping;
    if (ending) return ending;

    // The starter was killed before it could report.
    return { status: status > SIGNAL_BASE ? status : KILLED, isSignal: true };
  }

  /** Ends the command: TERM to all its processes, and KILL to those left after `killAfterMs`. */
  stop(): void {
    this.#stopping ??= this.started.then(() =>
      this.#enclosure.shutDown(this.#killAfterMs, () => this.#hasEnded)
    );
  }

  /**
   * Passes a signal on. TERM is a `stop`. Another that ends a job goes to all the command's
   * processes, as from a terminal, and the rest go to its first.
   */
  async signal(signal: Deno.Signal): Promise<void> {
    if (signal === "SIGTERM") return this.stop();
    await this.started;
    if (this.#hasEnded) return;

    const first = this.#enclosure.program();
    const starter = first && this.#isTraced ? childrenOf(first)[0] : first;
    const endsJob = !FOR_FIRST_PROCESS.includes(signal);
    if (starter) {
      const receivers = endsJob ? descendantsOf(starter) : childrenOf(starter);
      for (const pid of receivers) signalProcess(pid, signal);
    } else if (endsJob) {
      // Ctrl-C has to end even a command whose processes cannot be found.
      this.stop();
    }
  }
}
