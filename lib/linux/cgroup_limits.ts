// The limits that control groups, of either version, put on this process.

import { dirname } from "@std/path/posix";
import { readText } from "./files.ts";
import { attempt } from "./libc.ts";

/** Each is Infinity where there is none. */
export interface CgroupLimits {
  memoryBytes: number;
  /** Of one core. */
  cpuPercent: number;
  tasks: number;
}

/** Gives a file's text, if it can be read. */
export type ReadFile = (path: string) => string | undefined;

const MOUNT_POINT = "/sys/fs/cgroup";
/** A line of /proc/self/cgroup. Version 2 names no controllers. */
const MEMBERSHIP = /^\d+:([^:]*):(\/.*)$/gm;

function withAncestors(group: string): string[] {
  return group === "/" ? [""] : [group, ...withAncestors(dirname(group))];
}

/** The lowest of the values. "max", -1 and a missing file stand for no limit. */
function lowest(values: number[]): number {
  return Math.min(...values.filter((value) => value > 0));
}

/** Reads the tightest limits of this process's groups and of those above them. */
export function readCgroupLimits(
  read: ReadFile = (path) => attempt(() => readText(path)),
): CgroupLimits {
  const memberships = [...(read("/proc/self/cgroup") ?? "").matchAll(MEMBERSHIP)];
  const folders = memberships.flatMap(([, controllers, group]) => {
    const top = controllers ? `${MOUNT_POINT}/${controllers}` : MOUNT_POINT;
    return withAncestors(group).map((each) => top + each);
  });

  const valuesOf = (file: string) => folders.map((folder) => Number(read(`${folder}/${file}`)));
  const cpuPercentOf = (folder: string) => {
    const [quota, period] = read(`${folder}/cpu.max`)?.split(" ") ??
      [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)];
    return 100 * Number(quota) / Number(period);
  };

  return {
    memoryBytes: lowest([...valuesOf("memory.max"), ...valuesOf("memory.limit_in_bytes")]),
    cpuPercent: lowest(folders.map(cpuPercentOf)),
    tasks: lowest(valuesOf("pids.max")),
  };
}
