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
  cpuMs: number;
  /** Whether no process of the command's is left. */
  isEmpty: boolean;
}

/** The sandbox's first process. It is not the command's, but it waits for the command's orphans. */
const INIT = 1;

/** A doubt of less than this is not worth a walk, unless the limit lies within it. */
const SMALL_DOUBT = 2 << 20;

/** After a costly step, this many times its duration pass before it is due again. */
const REST_FACTOR = 50;

const COUNTED = ["RssAnon", "RssShmem", "VmSwap", "VmPTE"];
const UNSHARED = ["Pss_Anon", "Pss_Shmem", "SwapPss", "VmPTE"];

function sizeOf(sizes: Map<string, number>, names: readonly string[]): number {
  return sum(names.map((name) => sizes.get(name) ?? 0));
}

/** Keeps a costly step to a small share of the time. */
class Ration {
  #dueAt = 0;

  get isDue(): boolean {
    return performance.now() >= this.#dueAt;
  }

  async spend(step: () => Promise<number>): Promise<number> {
    const began = performance.now();
    const value = await step();
    this.#dueAt = began + (performance.now() - began) * REST_FACTOR;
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
    if (this.#treeWalks.isDue) {
      this.#treeBytes = await this.#treeWalks.spend(() => measureTree(this.meter, folders));
    }
    return this.#treeBytes + await measureFileSystems(this.meter, folders);
  }

  /** The memory of these processes, with each page once, and none that a folder holds. */
  async #walk(processes: readonly ProcessReading[]): Promise<number> {
    const shares = parseSizes(await this.meter.ask("shares"));

    // A process may keep its pages from being walked, as ssh-agent does, or may have ended since.
    const isUnwalked = ({ pid }: ProcessReading) => !shares.get(pid)?.has("Pss_Anon");
    const later = processes.some(isUnwalked) ? parseSizes(await this.meter.ask("processes")) : null;
    const bytes = sum(processes.map((process) => {
      const { pid, sizes } = process;
      if (isUnwalked(process)) return sizeOf(later?.get(pid) ?? new Map(), COUNTED);
      return sizeOf(new Map([...sizes, ...shares.get(pid)!]), UNSHARED);
    }));

    const mappers = processes.filter(({ pid }) => shares.get(pid)?.get("Pss_Shmem"));
    if (mappers.length === 0) return bytes;

    const answer = await this.meter.ask("mappings", mappers.map(({ pid }) => `/proc/${pid}/smaps`));
    return Math.max(0, bytes - parseMappedFiles(answer, this.sandbox.folders.minors));
  }

  async #readMemory(processes: readonly ProcessReading[]): Promise<number> {
    const { limit } = this.sandbox;
    const inFolders = await this.#readFolders();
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
    const needsWalk = seemsOver || (mayBePeak && this.#walks.isDue);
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
    const bytes = await this.#readMemory(commands);
    this.peak = Math.max(this.peak, bytes);

    const cpuMs = sum(withInit.map(({ cpuMs }) => cpuMs));
    return { bytes, cpuMs, isEmpty: commands.length === 0 };
  }
}
