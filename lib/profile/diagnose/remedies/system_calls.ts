// One exception to the filter of system calls.

import type { Wall } from "../walls.ts";
import type { Opening } from "./opening.ts";
import { subjectsOf, type Use } from "./uses.ts";

/** The calls that a plain `seccomp` refuses in some version, and that Linux still has. */
const USUALLY_REFUSED = `acct add_key adjtimex bpf chroot clock_adjtime clock_settime delete_module
  fanotify_init finit_module fsconfig fsmount fsopen fspick init_module io_cancel io_destroy
  io_getevents io_setup io_submit ioperm iopl ioprio_set kcmp kexec_file_load kexec_load keyctl
  lookup_dcookie mbind migrate_pages modify_ldt mount mount_setattr move_mount move_pages
  name_to_handle_at open_by_handle_at open_tree perf_event_open personality pidfd_getfd pivot_root
  process_vm_readv process_vm_writev ptrace reboot remap_file_pages request_key set_mempolicy
  setdomainname sethostname settimeofday swapoff swapon sysfs syslog umount2 uselib userfaultfd
  ustat vhangup vmsplice`.split(/\s+/);

/** What the more dangerous of them are good for. */
const DANGERS: readonly (readonly [RegExp, string])[] = [
  [/^(?:ptrace|process_vm_|pidfd_getfd)/, "reaches into the other processes of the sandbox"],
  [/^(?:keyctl|add_key|request_key)$/, "reaches the secrets in your kernel keyring"],
  [/^(?:bpf|userfaultfd|perf_event_open)$/, "is a common step in attacks on the kernel"],
  [/mount|^(?:fs|pivot_root|open_tree|open_by_handle_at)/, "can help to get around hidden paths"],
];

function listOf({ entries: [{ line }] }: Wall): string[] {
  return line.value.split(",").filter(Boolean);
}

/** An item may name the error to give, as in `mkdir:EPERM`. */
function callOf(item: string): string {
  return item.split(":")[0];
}

/** The calls that a wall may refuse. Of a group such as `@clock`, only the usual ones are known. */
export function refusedCalls(wall: Wall): string[] {
  const { name } = wall.entries[0].line;
  if (name !== "seccomp" && name !== "seccomp.drop") return [];

  const list = listOf(wall);
  const hasUsual = name === "seccomp" || list.some((item) => item.startsWith("@"));
  const calls = [...hasUsual ? USUALLY_REFUSED : [], ...list.map(callOf)];
  return calls.filter((call) => /^\w+$/.test(call) && !list.includes(`!${call}`));
}

/** Only the last list counts, so the new one repeats the old, which is then ignored. */
function exceptionLines(calls: readonly string[], wall: Wall): string[] {
  const rest = listOf(wall).filter((item) => !calls.includes(callOf(item)));
  const list = [...calls.map((call) => `!${call}`), ...rest];
  const replaced = wall.entries.filter(({ line }) => line.value).map(({ line }) => line.text);
  return [
    `${wall.entries[0].line.name} ${list.join(",")}`,
    ...new Set(replaced.map((text) => `ignore ${text}`)),
  ];
}

/** An opening for each refused call that was made. */
export function callOpenings(wall: Wall, uses: readonly Use[]): Opening[] {
  const refused = refusedCalls(wall);
  const spell = (calls: readonly string[]) => exceptionLines(calls, wall);

  return subjectsOf("call", uses).filter((call) => refused.includes(call)).map((call) => {
    const danger = DANGERS.find(([names]) => names.test(call))?.[1];
    const warning = danger && `${call} ${danger}.`;
    const gap = { key: "seccomp", item: call, spell, opens: `the system call ${call}`, warning };
    return { gaps: [gap], walls: [wall], clue: call };
  });
}
