// A process's user and groups.

import { checked, libc } from "./libc.ts";

/** What the kernel checks access by. */
export interface Identity {
  uid: number;
  gid: number;
  groups: readonly number[];
}

const getgroups = libc("getgroups", { parameters: ["i32", "buffer"], result: "i32" });

// The C library's functions would change every thread, and a library's caller has its own.
const setIds = libc("syscall", { parameters: ["i64", "u32", "u32", "u32"], result: "i32" });
const setGroups = libc("syscall", { parameters: ["i64", "i32", "buffer"], result: "i32" });
const SYS = Deno.build.arch === "aarch64"
  ? { setresuid: 147n, setresgid: 149n, setgroups: 159n }
  : { setresuid: 117n, setresgid: 119n, setgroups: 116n };

/** This process's supplementary groups. */
export function ownGroups(): number[] {
  const groups = new Uint32Array(getgroups(0, null));
  checked(getgroups(groups.length, groups), "list", "the groups");
  return [...groups];
}

function assume({ uid, gid, groups }: Identity): void {
  const check = (result: number) => checked(result, "act as", `user ${uid}`);

  // The saved user stays root, which is the way back.
  check(setIds(SYS.setresuid, 0, 0, 0));
  check(setGroups(SYS.setgroups, groups.length, Uint32Array.from(groups)));
  check(setIds(SYS.setresgid, gid, gid, gid));
  check(setIds(SYS.setresuid, uid, uid, 0));
}

/**
 * Lets root run `action`, which must not be asynchronous, with no more rights than `identity` has.
 * Without one, it just runs it.
 */
export function actAs<T>(identity: Identity | undefined, action: () => T): T {
  if (!identity) return action();

  const root: Identity = { uid: 0, gid: Deno.gid()!, groups: ownGroups() };
  try {
    assume(identity);
    return action();
  } finally {
    assume(root);
  }
}
