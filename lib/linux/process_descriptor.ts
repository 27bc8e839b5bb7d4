import { Descriptor } from "./descriptor.ts";
import { libc } from "./libc.ts";

const syscall = libc("syscall", { parameters: ["i64", "i32", "u32"], result: "i32" });
const PIDFD_OPEN = 434n;

/** A descriptor that stands for a process; undefined if that is gone, or before Linux 5.3. */
export function openProcess(pid: number): Descriptor | undefined {
  const fd = syscall(PIDFD_OPEN, pid, 0);
  return fd < 0 ? undefined : new Descriptor(fd, `process ${pid}`);
}
