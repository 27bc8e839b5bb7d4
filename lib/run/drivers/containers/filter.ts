// The system call filter, as the profile that both engines read. It has the rules of bubblewrap's.
// An engine's own would allow new namespaces or ptrace, and its settings can turn that off.

import { REFUSED_CALLS } from "../system_calls.ts";

const [EPERM, ENOSYS] = [1, 38];

/** The `CLONE_NEW` flags for mounts, cgroups, the host name, IPC, users, processes and network. */
const NEW_NAMESPACES = [17, 25, 26, 27, 28, 29, 30].map((bit) => 2 ** bit);

/** Only for `unshare`: to `clone`, this bit is a part of the signal's number. */
const CLONE_NEWTIME = 0x80;

const [TIOCSTI, TIOCLINUX] = [0x5412, 0x541c];
const AF_VSOCK = 40;

/** The kernel reads no more of these arguments. */
const LOW_HALF = 0xffffffff;

function refuse(names: string[], errnoRet: number = EPERM): object {
  return { names, action: "SCMP_ACT_ERRNO", errnoRet };
}

/** Refuses a call if the bits of `mask` in its argument number `index` are `value`. */
function refuseIf(name: string, index: number, mask: number, value: number): object {
  const test = { index, op: "SCMP_CMP_MASKED_EQ", value: mask, valueTwo: value };
  return { ...refuse([name]), args: [test] };
}

/** The profile's text. It names no further ABI, so a 32-bit call kills its thread. */
export function seccompProfile(): string {
  const syscalls = [
    refuse(Object.keys(REFUSED_CALLS)),
    refuse(["clone3"], ENOSYS),
    ...NEW_NAMESPACES.map((flag) => refuseIf("clone", 0, flag, flag)),
    ...[...NEW_NAMESPACES, CLONE_NEWTIME].map((flag) => refuseIf("unshare", 0, flag, flag)),
    ...[TIOCSTI, TIOCLINUX].map((request) => refuseIf("ioctl", 1, LOW_HALF, request)),
    refuseIf("socket", 0, LOW_HALF, AF_VSOCK),
  ];
  return JSON.stringify({ defaultAction: "SCMP_ACT_ALLOW", syscalls });
}
