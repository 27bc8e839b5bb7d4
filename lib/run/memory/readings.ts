// The meter's answers, as numbers. Sizes are in bytes.

/** What the kernel's counters say of one process. */
export interface ProcessReading {
  pid: number;
  parent: number;
  /** Its own CPU time, and that of the children that it has waited for. */
  cpuMs: number;
  /** The sizes that its files in /proc name, such as `RssAnon`. */
  sizes: Map<string, number>;
}

const KIB = 1024;
const MS_PER_TICK = 10;

/** Grep puts the file before each line, so a process's name cannot pose as another's line. */
const SIZE_LINE = /^\/proc\/(\d+)\/(?:status|smaps_rollup):(\w+):\s+(\d+) kB$/;
const STAT_LINE = /^\/proc\/(\d+)\/stat:.*\) (\S(?: -?\d+){20,})$/s;

/** Places among the fields of `stat` that follow the name. */
const PARENT_FIELD = 1;
const TIME_FIELDS = [11, 12, 13, 14];

const MAPPING = /^[\da-f]+-[\da-f]+ ...s \S+ 00:([\da-f]+) .*\nPss:\s+(\d+) kB$/gm;

/** The sum of some numbers. */
export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** The named sizes of each process. */
export function parseSizes(answer: string): Map<number, Map<string, number>> {
  const byProcess = new Map<number, Map<string, number>>();
  for (const line of answer.split("\n")) {
    const [, pid, name, kib] = SIZE_LINE.exec(line) ?? [];
    if (!pid) continue;

    const sizes = byProcess.get(Number(pid)) ?? new Map<string, number>();
    byProcess.set(Number(pid), sizes.set(name, Number(kib) * KIB));
  }
  return byProcess;
}

/** The answer to `processes`. */
export function parseProcesses(answer: string): ProcessReading[] {
  const sizes = parseSizes(answer);
  return answer.split("\n").flatMap((line) => {
    const [, pid, afterName] = STAT_LINE.exec(line) ?? [];
    if (!pid) return [];

    const fields = afterName.split(" ").map(Number);
    return [{
      pid: Number(pid),
      parent: fields[PARENT_FIELD],
      cpuMs: sum(TIME_FIELDS.map((place) => fields[place])) * MS_PER_TICK,
      sizes: sizes.get(Number(pid)) ?? new Map(),
    }];
  });
}

/** The answer to `fileSystems`: what each one holds. */
export function parseFileSystems(answer: string): number[] {
  const lines = [...answer.matchAll(/^(\d+) (\d+) (\d+)$/gm)];
  return lines.map(([, blockSize, all, free]) => Number(blockSize) * (Number(all) - Number(free)));
}

/** The answer to `tree`. */
export function parseTree(answer: string): number {
  return Number(/^\d+/.exec(answer)?.[0] ?? 0) * KIB;
}

/** The answer to `mappings`: the shared pages of files on the tmpfs with these minor numbers. */
export function parseMappedFiles(answer: string, minors: readonly number[]): number {
  const mappings = [...answer.matchAll(MAPPING)];
  const ofThese = mappings.filter(([, minor]) => minors.includes(parseInt(minor, 16)));
  return sum(ofThese.map(([, , kib]) => Number(kib) * KIB));
}
