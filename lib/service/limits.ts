// A jail's limits on memory, CPU and processes. Systemd enforces them, through the jail's unit.

import { readCgroupLimits } from "../linux/cgroup_limits.ts";
import type { Jail } from "../net/config.ts";

/** The lines for a unit's `[Service]`, each with its newline. */
export function limitLines({ max_memory, max_cpu, max_processes }: Jail): string {
  const lines: string[] = [];
  // What does not fit would otherwise go to swap, without a bound.
  if (max_memory) lines.push(`MemoryMax=${max_memory / 2 ** 20}M`, "MemorySwapMax=0");
  if (max_cpu) lines.push(`CPUQuota=${max_cpu}%`);
  if (max_processes) lines.push(`TasksMax=${max_processes}`);
  return lines.map((line) => `${line}\n`).join("");
}

/**
 * What to tell of the limits that would not hold for a jail that this process starts. It asks the
 * kernel, since a unit may be older than the config, or lack a controller.
 */
export function unenforcedLimits(jail: Jail): string | undefined {
  const { name, max_memory, max_cpu, max_processes } = jail;
  if (!max_memory && !max_cpu && !max_processes) return undefined;

  const actual = readCgroupLimits();
  const missing: string[] = [];
  if (max_memory && actual.memoryBytes > max_memory) missing.push("max_memory");
  if (max_cpu && actual.cpuPercent > max_cpu) missing.push("max_cpu");
  if (max_processes && actual.tasks > max_processes) missing.push("max_processes");
  if (missing.length === 0) return undefined;

  return `${name} runs without its ${missing.join(", ")}: limits hold only under systemd, ` +
    `in a unit that "firedoor-service unit ${name} --install" has written from this config`;
}
