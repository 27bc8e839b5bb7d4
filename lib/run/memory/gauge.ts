// How much memory a sandbox uses: what its processes have written to, and its throwaway folders.
// Pages of files on a disk do not count, since the kernel can drop them.
//
// The kernel's counters are cheap to read, but count a page once for each process that shares it,
// as forks do. Counting each page once means a walk through them all, so that is done only when the
// counters leave a doubt that matters.

import { findFolders, type Folders, measureFileSystems, measureTree } from "./folders.ts";
import { type Meter, meterFailure } from "./meter.ts";
import {
  parseMappedFiles,
  parseProcesses,
  parseSizes,
  type ProcessReading,
  sum,
} from "./readings.ts";

/** One look at a sandbox. */
export interface Reading {
  /** The memory that is surely in use, in bytes. */
  bytes: number;
  /** The memory that is likely in use, which may be more. */
  likelyBytes: number;
  cpuMs: number;
  /** Whether no process of the command's is left. */
  isEmpty: boolean;
}

/** The sandbox's first process. It is not the command's, but it waits for the command's orphans. */
const INIT = 1;

/** A doubt of less than this is not worth a walk, unless the limit lies within it. */
const SMALL_DOUBT = 2 << 20;

/** How many times its duration a costly step rests: if the limit is at stake, or just the peak. */
const REST = { forLimit: 50, forPeak: 250 };

const COUNTED = ["RssAnon", "RssShmem", "VmSwap", "VmPTE"];
const UNSHARED = ["Pss_Anon", "Pss_Shmem", "SwapPss"];

function sizeOf(sizes: Map<string, number> | undefined, names: readonly string[]): number {
  return sum(names.map((name) => sizes?.get(name) ?? 0));
}

/** Keeps a costly step to a small share of the time. */
class Ration {
  #beganAt = 0;
  #tookMs = 0;

  isDue(rest: number): boolean {
    return performance.now() >= this.#beganAt + this.#tookMs * rest;
  }

  async spend(step: () => Promise<number>): Promise<number> {
    this.#beganAt = performance.now();
    const value = await step();
    this.#tookMs = performance.now() - this.#beganAt;
    return value;
  }
}

/** Takes readings of one sandbox. */
export class Gauge {
  /** The highest reading so far. */
  peak = 0;
  readonly #walks = new Ration();
  readonly #treeWalks = new Ration();
  /** By how much the counters were too high at the last walk. */
  #overcount = 0;
  #counted = 0;
  #treeBytes = 0;

  private constructor(
    private meter: Meter,
    private sandbox: { folders: Folders; limit: number },
  ) {}

  /** Learns what there is to measure. */
  static async open(meter: Meter, limit: number, workDir: string | undefined): Promise<Gauge> {
    await meter.greet();
    return new Gauge(meter, { limit, folders: await findFolders(meter, workDir) });
  }

  async #readFolders(): Promise<number> {
    const { folders } = this.sandbox;
    if (this.#treeWalks.isDue(REST.forLimit)) {
      this.#treeBytes = await this.#treeWalks.spend(() => measureTree(this.meter, folders));
    }
    return this.#treeBytes + await measureFileSystems(this.meter, folders);
  }

  /** The counters of processes that have ended since, or that forbid a walk, as ssh-agent does. */
  async #recount(processes: readonly ProcessReading[]): Promise<number> {
    if (processes.length === 0) return 0;

    const sizes = parseSizes(await this.meter.ask("processes"));
    return sum(processes.map(({ pid }) => sizeOf(sizes.get(pid), COUNTED)));
  }

  /** The memory of these processes, with each page once, and none that a folder holds. */
  async #walk(processes: readonly ProcessReading[]): Promise<number> {
    const shares = parseSizes(await this.meter.ask("shares"));

    const isWalked = ({ pid }: ProcessReading) => shares.get(pid)?.has("Pss_Anon");
    const walked = processes.filter(isWalked).map(({ pid, sizes }) =>
      sizeOf(shares.get(pid), UNSHARED) + sizeOf(sizes, ["VmPTE"])
    );
    const bytes = sum(walked) + await this.#recount(processes.filter((each) => !isWalked(each)));

    const mappers = processes.filter(({ pid }) => shares.get(pid)?.get("Pss_Shmem"));
    if (mappers.length === 0) return bytes;

    const answer = await this.meter.ask("mappings", mappers.map(({ pid }) => `/proc/${pid}/smaps`));
    return Math.max(0, bytes - parseMappedFiles(answer, this.sandbox.folders.minors));
  }

  async #readMemory(processes: readonly ProcessReading[], inFolders: number): Promise<number> {
    const { limit } = this.sandbox;
    const counted = sum(processes.map(({ sizes }) => sizeOf(sizes, COUNTED)));
    const largest = Math.max(0, ...processes.map(({ sizes }) => sizeOf(sizes, ["RssAnon"])));
    const atMost = inFolders + counted;
    const atLeast = inFolders + largest;

    // Whatever has gone may be the very thing that was counted twice.
    const gone = Math.max(0, this.#counted - counted);
    this.#overcount = Math.max(0, this.#overcount - gone);
    this.#counted = counted;

    const seemsOver = atMost - this.#overcount > limit;
    const mayBePeak = atMost > Math.min(limit, Math.max(this.peak, atLeast) + SMALL_DOUBT);
    const rest = atMost > limit ? REST.forLimit : REST.forPeak;
    const needsWalk = seemsOver || (mayBePeak && this.#walks.isDue(rest));
    if (atLeast > limit || !needsWalk) return atLeast;

    const walked = await this.#walks.spend(async () => {
      const first = await this.#walk(processes);
      if (inFolders + first <= this.peak) return first;

      // Pages count twice if a sharer ends during the walk, or has yet to exec after a vfork.
      return Math.min(first, await this.#walk(processes));
    });
    this.#overcount = Math.max(0, counted - walked);
    return inFolders + walked;
  }

  /** Takes one reading. */
  async read(): Promise<Reading> {
    const meterPid = this.meter.pid;
    const all = parseProcesses(await this.meter.ask("processes"));
    if (all.length === 0) throw meterFailure("its processes cannot be seen");

    const withInit = all.filter(({ pid, parent }) => pid !== meterPid && parent !== meterPid);
    const commands = withInit.filter(({ pid }) => pid !== INIT);
    const inFolders = await this.#readFolders();
    const bytes = await this.#readMemory(commands, inFolders);
    const likelyBytes = Math.max(bytes, inFolders + this.#counted - this.#overcount);
    this.peak = Math.max(this.peak, bytes);

    const cpuMs = sum(withInit.map(({ cpuMs }) => cpuMs));
    return { bytes, likelyBytes, cpuMs, isEmpty: commands.length === 0 };
  }
}
