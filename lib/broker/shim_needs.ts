// What the shim needs of a profile, besides files.

import { basename } from "@std/path/posix";
import { parseSize } from "../shared/cli/units.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import type { Entry, Profile } from "../shared/profile_reader/resolve.ts";
import { describeCause } from "../shared/sandbox_files/way_in.ts";

/** What Deno and the shim cannot do without. */
const NEEDED_CALLS = new Set(
  `@basic-io @file-system @io-event @ipc @network-io @process @signal @system-service clone clone3
  connect epoll_create1 epoll_ctl epoll_wait eventfd2 execve futex mmap mprotect openat read recvmsg
  sendmsg socket socketpair statx write`.split(/\s+/),
);

/** What firejail takes for a limit. It refuses anything else by itself. */
const LIMIT_VALUE = /^\d+[kmg]?$/i;

/** The line that sets a limit, if it sets it below `least`. */
function limitBelow(directives: ActiveDirectives, name: string, least: number): Entry | undefined {
  const value = directives.value(name) ?? "";
  const isLow = LIMIT_VALUE.test(value) && parseSize(value, name) < least;
  return isLow ? directives.last(name) : undefined;
}

function lineWithoutUnix(directives: ActiveDirectives): Entry | undefined {
  const protocols = directives.sum("protocol");
  const lacksUnix = protocols.length > 0 && !protocols.includes("unix");
  return lacksUnix ? directives.last("protocol") : undefined;
}

function lineForbiddingCalls(directives: ActiveDirectives): Entry | undefined {
  // An item is a call or a group, perhaps with an error after a colon.
  const dropsNeeded = ({ line }: Entry) =>
    line.value.split(",").some((item) => NEEDED_CALLS.has(item.split(":")[0]));
  const dropLists = ["seccomp", "seccomp.drop"]
    .flatMap((name) => directives.all(name).findLast(({ line }) => line.value) ?? []);

  return directives.last("seccomp.keep") ?? dropLists.find(dropsNeeded);
}

/** Names the line under which the shim cannot run, and why; undefined if it can. */
export function whyShimCannotRun(profile: Profile): string | undefined {
  const directives = new ActiveDirectives(profile);
  const local = basename(profile.path).replace(/\.profile$/, ".local");
  const needs = [
    {
      obstacle: lineWithoutUnix(directives),
      why: `it needs a Unix socket; add "protocol unix" to ${local}`,
    },
    {
      obstacle: limitBelow(directives, "rlimit-as", 2 ** 37),
      why: "Deno reserves 128 GiB of address space",
    },
    { obstacle: limitBelow(directives, "rlimit-nofile", 32), why: "it needs 32 descriptors" },
    {
      obstacle: limitBelow(directives, "rlimit-nproc", 64),
      why: "it needs threads, and the limit counts all of the user's",
    },
    { obstacle: lineForbiddingCalls(directives), why: "it needs system calls that this forbids" },
    { obstacle: directives.last("private-lib"), why: "it needs libraries that this hides" },
  ];

  for (const { obstacle, why } of needs) {
    if (obstacle) return `${describeCause(obstacle)}, under which the shim cannot run: ${why}`;
  }
  return undefined;
}
