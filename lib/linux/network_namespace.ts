import { type Descriptor, open } from "./descriptor.ts";
import { checked, libc } from "./libc.ts";

const unshare = libc("unshare", { parameters: ["i32"], result: "i32" });
const setns = libc("setns", { parameters: ["i32", "i32"], result: "i32" });
const CLONE_NEWNET = 0x40000000;
const OWN = "/proc/thread-self/ns/net";

/**
 * Makes a network namespace without a name. It lasts while the descriptor is open, or a process is
 * in it.
 */
export function newNetwork(): Descriptor {
  using host = open(OWN);
  checked(unshare(CLONE_NEWNET), "create", "a network namespace");
  try {
    return open(OWN);
  } finally {
    checked(setns(host.fd, CLONE_NEWNET), "return to", "the host's network");
  }
}

/**
 * Runs `action`, which must not wait for a promise, in a network namespace. The programs that it
 * starts stay there.
 */
export function inNetwork<T>(namespace: Descriptor, action: () => T): T {
  using host = open(OWN);
  checked(setns(namespace.fd, CLONE_NEWNET), "enter", "a network namespace");
  try {
    return action();
  } finally {
    checked(setns(host.fd, CLONE_NEWNET), "return to", "the host's network");
  }
}
