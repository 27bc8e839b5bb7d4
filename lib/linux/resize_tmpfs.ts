// Resizes a tmpfs of any mount namespace, without entering that. It needs root and Linux 5.2.

import { Descriptor } from "./descriptor.ts";
import { checked, cString, libc } from "./libc.ts";

// These have one number on every architecture, and no wrapper before glibc 2.36.
const SYS_FSCONFIG = 431n;
const SYS_FSPICK = 433n;
const fspick = libc("syscall", { parameters: ["i64", "i32", "buffer", "u32"], result: "i32" });
const fsconfig = libc("syscall", {
  parameters: ["i64", "i32", "u32", "buffer", "buffer", "i32"],
  result: "i32",
});

const FSPICK_CLOEXEC = 0x1;
const FSPICK_EMPTY_PATH = 0x8;
const FSCONFIG_SET_STRING = 1;
const FSCONFIG_CMD_RECONFIGURE = 7;

/** An empty file takes the kernel's memory too, so their number is bounded with the size. */
export const BYTES_PER_FILE = 4096;

/** Sets the size of the tmpfs whose top folder is open. Fails if it holds more already. */
export function resizeTmpfs(top: Descriptor, bytes: number, name: string): void {
  const check = (result: number) => checked(result, "limit the size of", name);
  const picked = fspick(SYS_FSPICK, top.fd, cString(""), FSPICK_CLOEXEC | FSPICK_EMPTY_PATH);
  using context = new Descriptor(check(picked), name);

  const options = { size: bytes, nr_inodes: Math.ceil(bytes / BYTES_PER_FILE) };
  for (const [option, number] of Object.entries(options)) {
    const [key, value] = [cString(option), cString(String(number))];
    check(fsconfig(SYS_FSCONFIG, context.fd, FSCONFIG_SET_STRING, key, value, 0));
  }
  check(fsconfig(SYS_FSCONFIG, context.fd, FSCONFIG_CMD_RECONFIGURE, null, null, 0));
}
