// Has the kernel keep a limit on memory. At the limit it drops what it can, such as cached files,
// and if that is not enough it kills the whole sandbox.

import { Failure } from "../../failure.ts";
import { readCgroupLimits } from "../../linux/cgroup_limits.ts";
import { readText } from "../../linux/files.ts";
import { attempt, SystemError } from "../../linux/libc.ts";
import { spawn } from "../../linux/process.ts";
import { stat } from "../../linux/stat.ts";
import { waitUntil } from "../../linux/wait.ts";
import type { MemoryLimit, MemoryReport } from "./limit.ts";
import { findManager, groupOf, type JobGroup, makeJobGroup, writeSetting } from "./scope.ts";

/** The services that only start the jobs of others. */
const SCHEDULER = /\/(?:cron|crond|cronie|anacron|atd)\.service$/;

/** How long killed processes may take to go. */
const EMPTYING_MS = 5000;

/**
 * Whether this process is in a group that the command must not leave: one with limits, or a
 * service's, which may have a firewall too.
 */
function isConfinedByGroup(): boolean {
  const { memoryBytes, cpuPercent } = readCgroupLimits();
  if (memoryBytes < Infinity || cpuPercent < Infinity) return true;

  const group = groupOf("self");
  const units = group.split("/").filter((name) => /\.(?:service|scope)$/.test(name));
  return Boolean(units.at(-1)?.endsWith(".service")) && !SCHEDULER.test(group);
}

/** Sets the limit, and tries the way in. False, or a `SystemError`, if either fails. */
async function prepare({ folder, prefix }: JobGroup, bytes: number): Promise<boolean> {
  // This came last, with Linux 5.19.
  if (!stat(`${folder}/memory.peak`)) return false;

  writeSetting(`${folder}/memory.max`, bytes);
  writeSetting(`${folder}/memory.oom.group`, 1);
  // What does not fit would otherwise go to swap. A kernel without swap lacks the file.
  if (stat("/proc/swaps")) writeSetting(`${folder}/memory.swap.max`, 0);

  const trial = { argv: [...prefix, "/bin/true"], env: {}, cwd: "/" };
  return await spawn(trial, { stdin: "null", stdout: "null", stderr: "null" }).status === 0;
}

/** The number after `key` in one of a group's files, or the file's only number. */
function readNumber(path: string, key: string = ""): number {
  const text = attempt(() => readText(path)) ?? "";
  const found = new RegExp(`^${key} ?(\\d+)$`, "m").exec(text);
  if (!found) throw new Failure("cannot learn the command's use of memory: its cgroup is gone");
  return Number(found[1]);
}

async function readReport(folder: string): Promise<MemoryReport> {
  // The kernel kills firejail along with the sandbox, so its end says nothing of the others.
  await waitUntil(() => readNumber(`${folder}/cgroup.events`, "populated") === 0, EMPTYING_MS);
  return readUse(folder);
}

/** What the group at `folder` has used so far. Throws a `Failure` if it is gone. */
export function readUse(folder: string): MemoryReport {
  // A kill counts here too when it is the whole machine that has run out.
  const count = (event: string) => readNumber(`${folder}/memory.events`, event);
  return {
    outOfMemory: count("oom") > 0 && count("oom_kill") > 0,
    peakMemory: readNumber(`${folder}/memory.peak`),
    cpuMs: Math.round(readNumber(`${folder}/cpu.stat`, "usage_usec") / 1000),
    memoryMethod: "cgroup",
  };
}

/** A limit that the kernel keeps; undefined if this user can have no cgroup for it. */
export async function limitByCgroup(bytes: number, uid: number): Promise<MemoryLimit | undefined> {
  const manager = findManager(uid);
  if (!manager || isConfinedByGroup()) return undefined;

  await using cleanup = new AsyncDisposableStack();
  let group: JobGroup | undefined;
  try {
    group = await makeJobGroup(manager, cleanup);
    if (!group || !await prepare(group, bytes)) return undefined;
  } catch (error) {
    if (error instanceof SystemError) return undefined;
    throw error;
  }

  const { folder, prefix } = group;
  const kept = cleanup.move();
  return {
    outerPrefix: prefix,
    innerPrefix: [],
    passed: new Map(),
    processes: 0,
    begin: () => {},
    noteEnd: () => Promise.resolve(),
    report: () => readReport(folder),
    [Symbol.asyncDispose]: () => kept.disposeAsync(),
  };
}
