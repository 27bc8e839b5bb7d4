import { Descriptor } from "./descriptor.ts";
import { readDir, readText } from "./files.ts";
import { attempt, Errno, errno, libc } from "./libc.ts";

const c = {
  kill: libc("kill", { parameters: ["i32", "i32"], result: "i32" }),
  syscall: libc("syscall", { parameters: ["i64", "i32", "u32"], result: "i32" }),
};
const PIDFD_OPEN = 434n;

function procFile(pid: number, name: string): string | undefined {
  return attempt(() => readText(`/proc/${pid}/${name}`));
}

/** The fields of `/proc/PID/stat` from the third on. The name before them may hold anything. */
function statFields(pid: number): string[] | undefined {
  const text = procFile(pid, "stat");
  return text ? text.slice(text.lastIndexOf(")") + 2).split(" ") : undefined;
}

/** Whether a process is this user's to signal, and yet not to be seen in a /proc that is mounted with `hidepid`. */
export function isHidden(pid: number): boolean {
  return pid > 0 && statFields(pid) === undefined && c.kill(pid, 0) === 0;
}

/** Whether another user's process has that id, and `hidepid` hides all else about it. */
export function isHiddenStranger(pid: number): boolean {
  return pid > 0 && statFields(pid) === undefined && c.kill(pid, 0) < 0 && errno() === Errno.EPERM;
}

/** What a descriptor for a process says of it, from Linux 5.5 on. `hidepid` does not hide this. */
function descriptorInfo(pid: number): string | undefined {
  const fd = c.syscall(PIDFD_OPEN, pid, 0);
  if (fd < 0) return undefined;
  using handle = new Descriptor(fd, `process ${pid}`);
  return procFile(Deno.pid, `fdinfo/${handle.fd}`);
}

/** A process's id here, and then in each process namespace down to its own; empty if it is gone. */
export function namespaceIdsOf(pid: number): number[] {
  const text = procFile(pid, "status") ?? descriptorInfo(pid) ?? "";
  return /^NSpid:\t([\d\t]+)$/m.exec(text)?.[1].split("\t").map(Number) ?? [];
}

/** A process's parent; undefined if the process is gone. */
export function parentOf(pid: number): number | undefined {
  return Number(statFields(pid)?.[1]) || undefined;
}

/** A process's session; undefined if the process is gone. */
export function sessionOf(pid: number): string | undefined {
  return statFields(pid)?.[3];
}

/** When a living process started, which tells it from a later one with its id. */
export function startTimeOf(pid: number): string | undefined {
  const fields = statFields(pid);
  return fields && fields[0] !== "Z" ? fields[19] : undefined;
}

/** Whether `pid` is below `ancestor`. An orphan in a process namespace stays below that namespace's first process. */
export function isDescendant(pid: number, ancestor: number): boolean {
  for (let above = parentOf(pid); above; above = parentOf(above)) {
    if (above === ancestor) return true;
  }
  return false;
}

/** A process's children, the oldest first. */
export function childrenOf(pid: number): number[] {
  if (procFile(Deno.pid, `task/${Deno.pid}/children`) === undefined) {
    return readDir("/proc").map(Number).filter((each) => each && parentOf(each) === pid);
  }
  return (attempt(() => readDir(`/proc/${pid}/task`)) ?? [])
    .flatMap((thread) =>
      procFile(pid, `task/${thread}/children`)?.match(/\d+/g)?.map(Number) ?? []
    );
}

/** A process's arguments; empty if it is gone. */
export function argumentsOf(pid: number): string[] {
  return procFile(pid, "cmdline")?.split("\0").slice(0, -1) ?? [];
}

/** A process's real user. */
export function ownerOf(pid: number): number | undefined {
  const found = /^Uid:\t(\d+)/m.exec(procFile(pid, "status") ?? "");
  return found ? Number(found[1]) : undefined;
}

/** Sends a signal. A process that is gone, or is not this user's to signal, is passed over. */
export function signalProcess(pid: number, signal: Deno.Signal): void {
  try {
    Deno.kill(pid, signal);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound || error instanceof Deno.errors.PermissionDenied)) {
      throw error;
    }
  }
}
