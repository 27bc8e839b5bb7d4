// Mounts that only this thread and the programs that it starts can see. They need root.

import { open } from "./descriptor.ts";
import { checked, cString, libc } from "./libc.ts";

const unshare = libc("unshare", { parameters: ["i32"], result: "i32" });
const mount = libc("mount", {
  parameters: ["buffer", "buffer", "buffer", "u64", "buffer"],
  result: "i32",
});
const setns = libc("setns", { parameters: ["i32", "i32"], result: "i32" });
const mountSetattr = libc("syscall", {
  parameters: ["i64", "i32", "buffer", "u32", "buffer", "usize"],
  result: "i32",
});
const CLONE_FS = 0x200;
const CLONE_NEWNS = 0x20000;
const MS = {
  NOSUID: 0x2n,
  NODEV: 0x4n,
  BIND: 0x1000n,
  MOVE: 0x2000n,
  REC: 0x4000n,
  SLAVE: 0x80000n,
};

/**
 * Gives this thread mounts of its own, for good. The host's later mounts still arrive, and none
 * goes back.
 */
export function leaveHostMounts(): void {
  checked(unshare(CLONE_NEWNS), "create", "a mount namespace");
  checked(mount(null, cString("/"), null, MS.REC | MS.SLAVE, null), "detach the mounts of", "/");
}

/** When disposed of, brings this thread back to the mounts that it has now, and to their root. */
export function rememberMounts(): Disposable {
  const stack = new DisposableStack();
  const namespace = stack.use(open("/proc/thread-self/ns/mnt"));
  stack.defer(() => {
    // The kernel moves no thread that shares its root folder with another.
    checked(unshare(CLONE_FS), "leave", "a mount namespace");
    checked(setns(namespace.fd, CLONE_NEWNS), "return to", "a mount namespace");
  });
  return stack;
}

/** Covers a folder with an empty one in memory, which all may read. */
export function mountEmpty(folder: string): void {
  const tmpfs = cString("tmpfs");
  const options = cString("mode=755");
  checked(mount(tmpfs, cString(folder), tmpfs, MS.NOSUID | MS.NODEV, options), "mount on", folder);
}

/** Shows a file, or a folder and what is mounted below it, in a second place. */
export function bindMount(from: string, to: string): void {
  checked(mount(cString(from), cString(to), null, MS.BIND | MS.REC, null), "mount", from);
}

/** Makes a mount and those below it read-only. Before Linux 5.12, it leaves them as they are. */
export function tryReadOnly(path: string): void {
  const [SYS_MOUNT_SETATTR, AT_FDCWD, AT_RECURSIVE, ATTR_RDONLY] = [442n, -100, 0x8000, 1n];
  const change = BigUint64Array.of(ATTR_RDONLY, 0n, 0n, 0n);
  const size = BigInt(change.byteLength);
  mountSetattr(SYS_MOUNT_SETATTR, AT_FDCWD, cString(path), AT_RECURSIVE, change, size);
}

/** Moves a mount, and those below it. */
export function moveMount(from: string, to: string): void {
  checked(mount(cString(from), cString(to), null, MS.MOVE, null), "mount on", to);
}
