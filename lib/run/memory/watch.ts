// Keeps a limit on memory by looking at the use again and again. Between two looks, the command can
// pass the limit.

import type { Descriptor } from "../../linux/descriptor.ts";
import { socketPair } from "../../linux/socket.ts";
import { Gauge } from "./gauge.ts";
import type { LimitedSandbox, MemoryLimit, MemoryReport } from "./limit.ts";
import { Meter, METER_FD, METER_PREFIX, METER_PROCESSES } from "./meter.ts";

const PAUSE_MS = { shortest: 10, nearLimit: 100, longest: 500 };

/** About how fast one core can fill fresh memory. */
const BYTES_PER_CORE_MS = 1 << 20;

/** A look misses the CPU time of a process that ends during it, as the starter may in one. */
const LOOKS_AFTER_END = 2;

/** The memory in use at one time. */
interface Sample {
  bytes: number;
  atMs: number;
}

/** The time until the next look. It is short if the limit is near, or is coming nearer. */
function pauseAfter(before: Sample, now: Sample, limit: number): number {
  const room = limit - now.bytes;
  const fastest = BYTES_PER_CORE_MS * navigator.hardwareConcurrency;
  const ifSteady = Math.min(Math.max(room / fastest, PAUSE_MS.nearLimit), PAUSE_MS.longest);

  const bytesPerMs = (now.bytes - before.bytes) / (now.atMs - before.atMs);
  return bytesPerMs > 0 ? Math.min(ifSteady, room / bytesPerMs / 2) : ifSteady;
}

/** A limit that is kept by watching. */
export class WatchedLimit implements MemoryLimit {
  readonly outerPrefix = [];
  readonly innerPrefix = METER_PREFIX;
  readonly processes = METER_PROCESSES;
  readonly passed: ReadonlyMap<number, Descriptor>;
  readonly #socket: Descriptor;
  readonly #report: MemoryReport = {
    outOfMemory: false,
    peakMemory: 0,
    cpuMs: 0,
    memoryMethod: "watch",
  };
  #watching: Promise<void> = Promise.resolve();
  #failure: unknown;
  #hasCommandEnded = false;
  #endPause = () => {};
  readonly #lastLook = Promise.withResolvers<void>();

  /** `workDir` is the fresh working directory, if there is one. */
  constructor(private limit: number, private workDir: string | undefined) {
    const [ours, meters] = socketPair({ blocks: true });
    this.#socket = ours;
    this.passed = new Map([[METER_FD, meters]]);
  }

  #pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.max(ms, PAUSE_MS.shortest));
      this.#endPause = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  async #watch(sandbox: LimitedSandbox): Promise<void> {
    const began = performance.now();
    const gauge = await Gauge.open(new Meter(this.#socket, sandbox), this.limit, this.workDir);
    let before: Sample = { bytes: 0, atMs: began };
    let looksAfterEnd = 0;

    while (true) {
      if (this.#hasCommandEnded) looksAfterEnd++;
      const { bytes, likelyBytes, cpuMs, isEmpty } = await gauge.read();
      this.#report.peakMemory = gauge.peak;
      this.#report.cpuMs = Math.max(this.#report.cpuMs, cpuMs);

      if (bytes > this.limit) {
        this.#report.outOfMemory = !this.#hasCommandEnded;
        return sandbox.kill();
      }
      if (this.#hasCommandEnded) {
        if (looksAfterEnd < LOOKS_AFTER_END) continue;
        if (isEmpty) return;
        // What is left may be given time to end, and is watched meanwhile.
        this.#lastLook.resolve();
      }

      // Early looks come sooner, so that a short job has a peak too.
      const now: Sample = { bytes: likelyBytes, atMs: performance.now() };
      const pauses = [(now.atMs - began) / 4, pauseAfter(before, now, this.limit)];
      before = now;
      await this.#pause(Math.min(...pauses));
    }
  }

  begin(sandbox: LimitedSandbox): void {
    const onFailure = (error: unknown) => {
      // The meter goes with the sandbox, which is no failure.
      if (!sandbox.isEnding()) this.#failure = error;
      sandbox.kill();
    };
    this.#watching = this.#watch(sandbox).catch(onFailure).finally(() => {
      // This ends the meter, which would keep a sandbox that is being stopped from emptying.
      this.#socket[Symbol.dispose]();
      this.#lastLook.resolve();
    });
  }

  noteEnd(): Promise<void> {
    this.#hasCommandEnded = true;
    this.#endPause();
    return this.#lastLook.promise;
  }

  async report(): Promise<MemoryReport> {
    this.#endPause();
    await this.#watching;
    if (this.#failure) throw this.#failure;
    return this.#report;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#watching;
    this.#socket[Symbol.dispose]();
    for (const end of this.passed.values()) end[Symbol.dispose]();
  }
}
