// What the shim needs of a profile, besides files.

import { basename } from "@std/path/posix";
import type { Entry, Profile } from "../shared/profile_reader/resolve.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";

/** What Deno and the shim cannot do without. */
const NEEDED = new Set(
  `@basic-io @file-system @io-event @ipc @network-io @process @signal @system-service clone clone3 connect
  epoll_create1 epoll_ctl epoll_wait eventfd2 execve futex mmap mprotect openat read recvmsg sendmsg socket socketpair
  statx write`.split(/\s+/),
);

function bytesOf(size: string): number {
  return parseInt(size) *
    1024 ** (" kmg".indexOf(size.slice(-1).toLowerCase()) + (/\d$/.test(size) ? 1 : 0));
}

/** The line under which the shim cannot run, and why. */
export function findShimObstacle(profile: Profile): { entry: Entry; why: string } | undefined {
  const settings = new ActiveDirectives(profile);
  const protocols = settings.sum("protocol");
  const below = (name: string, least: number) =>
    settings.value(name) && bytesOf(settings.value(name)!) < least
      ? settings.last(name)
      : undefined;
  const dropping = ["seccomp", "seccomp.drop"].map((name) =>
    settings.all(name).findLast(({ line }) => line.value)
  )
    .find((entry) => entry?.line.value.split(",").some((item) => NEEDED.has(item.split(":")[0])));
  const local = basename(profile.path).replace(/\.profile$/, ".local");
  const checks = [
    [
      protocols.length > 0 && !protocols.includes("unix") && settings.last("protocol"),
      `it needs a Unix socket; add "protocol unix" to ${local}`,
    ],
    [below("rlimit-as", 2 ** 37), "Deno reserves 128 GiB of address space"],
    [below("rlimit-nofile", 32), "it needs 32 descriptors"],
    [below("rlimit-nproc", 64), "it needs threads, and the limit counts all of the user's"],
    [settings.last("seccomp.keep") ?? dropping, "it needs system calls that this forbids"],
    [settings.last("private-lib"), "it needs libraries that this hides"],
  ] as const;
  const [entry, why] = checks.find(([entry]) => entry) ?? [];
  return entry ? { entry, why: why! } : undefined;
}
