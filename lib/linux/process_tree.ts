import { Failure, quote } from "../failure.ts";
import { readDir, readText } from "./files.ts";
import { attempt, Errno, errno, libc } from "./libc.ts";
import { openProcess } from "./process_descriptor.ts";
import { signalNumber } from "./signals.ts";

const kill = libc("kill", { parameters: ["i32", "i32"], result: "i32" });

/** Places in what `statFields` gives. */
const FIELD = { state: 0, parent: 1, session: 3, startTime: 19 };
const NAMESPACE_IDS = /^NSpid:\t([\d\t]+)$/m;
const REAL_USER = /^Uid:\t(\d+)/m;

let kernelListsChildren: boolean | undefined;

function procFile(pid: number, name: string): string | undefined {
  return attempt(() => readText(`/proc/${pid}/${name}`));
}

/** The fields of `/proc/PID/stat` from the third on. The name before them may hold anything. */
function statFields(pid: number): string[] | undefined {
  const text = procFile(pid, "stat");
  return text ? text.slice(text.lastIndexOf(")") + 2).split(" ") : undefined;
}

/**
 * Whether a process is this user's to signal, and yet not to be seen in a /proc that is mounted
 * with `hidepid`.
 */
export function isHidden(pid: number): boolean {
  return pid > 0 && statFields(pid) === undefined && kill(pid, 0) === 0;
}

/** Whether another user's process has that id, and `hidepid` hides all else about it. */
export function isHiddenStranger(pid: number): boolean {
  return pid > 0 && statFields(pid) === undefined && kill(pid, 0) < 0 && errno() === Errno.EPERM;
}

/** What a descriptor for a process says of it, from Linux 5.5 on. `hidepid` does not hide this. */
function descriptorInfo(pid: number): string | undefined {
  using handle = openProcess(pid);
  if (!handle) return undefined;
  return procFile(Deno.pid, `fdinfo/${handle.fd}`);
}

/** A process's id here, and then in each process namespace down to its own; empty if it is gone. */
export function namespaceIdsOf(pid: number): number[] {
  const text = procFile(pid, "status") ?? descriptorInfo(pid) ?? "";
  return NAMESPACE_IDS.exec(text)?.[1].split("\t").map(Number) ?? [];
}

/** A process's parent; undefined if the process is gone. */
export function parentOf(pid: number): number | undefined {
  return Number(statFields(pid)?.[FIELD.parent]) || undefined;
}

/** A process's session; undefined if the process is gone. */
export function sessionOf(pid: number): string | undefined {
  return statFields(pid)?.[FIELD.session];
}

/** When a living process started, which tells it from a later one with its id. */
export function startTimeOf(pid: number): string | undefined {
  const fields = statFields(pid);
  if (!fields || fields[FIELD.state] === "Z") return undefined;
  return fields[FIELD.startTime];
}

/**
 * Whether `pid` is below `ancestor`. An orphan in a process namespace stays below that namespace's
 * first process.
 */
export function isDescendant(pid: number, ancestor: number): boolean {
  for (let above = parentOf(pid); above; above = parentOf(above)) {
    if (above === ancestor) return true;
  }
  return false;
}

/** A process's children, the oldest first. */
export function childrenOf(pid: number): number[] {
  kernelListsChildren ??= procFile(Deno.pid, `task/${Deno.pid}/children`) !== undefined;
  if (!kernelListsChildren) {
    return readDir("/proc").map(Number).filter((each) => each && parentOf(each) === pid);
  }

  const threads = attempt(() => readDir(`/proc/${pid}/task`)) ?? [];
  return threads.flatMap((thread) => {
    const listed = procFile(pid, `task/${thread}/children`);
    return listed?.match(/\d+/g)?.map(Number) ?? [];
  });
}

/** A process's arguments; empty if it is gone. */
export function argumentsOf(pid: number): string[] {
  return procFile(pid, "cmdline")?.split("\0").slice(0, -1) ?? [];
}

/** A process's real user. */
export function ownerOf(pid: number): number | undefined {
  const found = REAL_USER.exec(procFile(pid, "status") ?? "");
  return found ? Number(found[1]) : undefined;
}

/** Sends a signal. A process that is gone, or is not this user's to signal, is passed over. */
export function signalProcess(pid: number, signal: Deno.Signal): void {
  const number = signalNumber(signal);
  if (number === undefined) {
    throw new Failure(`cannot send ${quote(signal)}: it is no known signal`);
  }

  // `Deno.kill` first loads all of Deno's code for processes, which takes over 10 ms.
  kill(pid, number);
}
