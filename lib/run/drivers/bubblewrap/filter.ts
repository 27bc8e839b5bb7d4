// The system call filter, as the classic BPF program that seccomp(2) takes. Bubblewrap has none of
// its own. A rule goes by a call's number, which means another call in another ABI. So a 32-bit
// call kills the process, and an x32 call fails.

import { type CallNumbers, REFUSED_CALLS, SPECIAL_CALLS } from "../system_calls.ts";

/** The machines that there is a filter for. */
export type Machine = keyof CallNumbers;

/** A `struct sock_filter`. A test skips that many instructions, if it holds or if it does not. */
interface Instruction {
  code: number;
  value: number;
  skipIfTrue?: number;
  skipIfFalse?: number;
}

const INSTRUCTION_BYTES = 8;
const CODE = { load: 0x20, answer: 0x06, equals: 0x15, isAtLeast: 0x35, hasAnyBit: 0x45 };

/** Offsets in `struct seccomp_data`. Of an argument it is the low half, which is all that counts. */
const FIELD = { call: 0, abi: 4, firstArgument: 16, secondArgument: 24 };

const ANSWER = { allow: 0x7fff0000, kill: 0x80000000, EPERM: 0x50001, ENOSYS: 0x50026 };

/** The `AUDIT_ARCH_` value of each machine's own ABI. */
const OWN_ABI: Record<Machine, number> = { x86_64: 0xc000003e, aarch64: 0xc00000b7 };

/** x32 has the ABI value of x86-64, and numbers from here on. */
const FIRST_X32_CALL = 0x40000000;

/** The `CLONE_NEW` flags for mounts, cgroups, the host name, IPC, users, processes and network. */
const NEW_NAMESPACES = 0x7e020000;

/** Only for `unshare`: to `clone`, this bit is a part of the signal's number. */
const CLONE_NEWTIME = 0x80;

/** The requests that type into a terminal. */
const [TIOCSTI, TIOCLINUX] = [0x5412, 0x541c];

/** It leads to a virtual machine's host, also from an empty network namespace. */
const AF_VSOCK = 40;

const load = (field: number): Instruction => ({ code: CODE.load, value: field });
const answer = (value: number): Instruction => ({ code: CODE.answer, value });

function when(test: number, value: number, then: Instruction[]): Instruction[] {
  return [{ code: test, value, skipIfFalse: then.length }, ...then];
}

function unless(test: number, value: number, then: Instruction[]): Instruction[] {
  return [{ code: test, value, skipIfTrue: then.length }, ...then];
}

/** Refuses the call if its argument passes the test with any of the values, and else allows it. */
function refuseIf(argument: number, test: number, values: number[]): Instruction[] {
  const refusals = values.flatMap((value) => when(test, value, [answer(ANSWER.EPERM)]));
  return [load(argument), ...refusals, answer(ANSWER.allow)];
}

function instructionsFor(machine: Machine): Instruction[] {
  const on = (call: CallNumbers, then: Instruction[]): Instruction[] => {
    const number = call[machine];
    return number === undefined ? [] : when(CODE.equals, number, then);
  };
  const { clone, clone3, unshare, ioctl, socket } = SPECIAL_CALLS;

  return [
    load(FIELD.abi),
    ...unless(CODE.equals, OWN_ABI[machine], [answer(ANSWER.kill)]),
    load(FIELD.call),
    ...when(CODE.isAtLeast, FIRST_X32_CALL, [answer(ANSWER.ENOSYS)]),

    ...on(ioctl, refuseIf(FIELD.secondArgument, CODE.equals, [TIOCSTI, TIOCLINUX])),
    ...on(socket, refuseIf(FIELD.firstArgument, CODE.equals, [AF_VSOCK])),
    ...on(clone, refuseIf(FIELD.firstArgument, CODE.hasAnyBit, [NEW_NAMESPACES])),
    ...on(unshare, refuseIf(FIELD.firstArgument, CODE.hasAnyBit, [NEW_NAMESPACES, CLONE_NEWTIME])),
    // Its flags lie in memory, where a filter cannot look. At this answer, programs use `clone`.
    ...on(clone3, [answer(ANSWER.ENOSYS)]),

    ...Object.values(REFUSED_CALLS).flatMap((call) => on(call, [answer(ANSWER.EPERM)])),
    answer(ANSWER.allow),
  ];
}

/** The filter for a machine. Both are little-endian. */
export function compileFilter(machine: Machine): Uint8Array<ArrayBuffer> {
  const instructions = instructionsFor(machine);
  const program = new DataView(new ArrayBuffer(instructions.length * INSTRUCTION_BYTES));

  instructions.forEach(({ code, value, skipIfTrue = 0, skipIfFalse = 0 }, index) => {
    const at = index * INSTRUCTION_BYTES;
    program.setUint16(at, code, true);
    program.setUint8(at + 2, skipIfTrue);
    program.setUint8(at + 3, skipIfFalse);
    program.setUint32(at + 4, value, true);
  });
  return new Uint8Array(program.buffer);
}
