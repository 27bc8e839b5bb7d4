// No arm64 kernel is at hand, so the filter is also run by an interpreter of classic BPF.

import { assertEquals } from "@std/assert";
import { compileFilter } from "../../lib/run/drivers/bubblewrap/filter.ts";
import { REFUSED_CALLS, SPECIAL_CALLS } from "../../lib/run/drivers/system_calls.ts";
import { fc, holds } from "../rig/property.ts";

const ABI = { x86_64: 0xc000003e, aarch64: 0xc00000b7, i386: 0x40000003, arm: 0x40000028 };
const MACHINES = ["x86_64", "aarch64"];
const ANSWERS = { 0x7fff0000: "allow", 0x80000000: "kill", 0x50001: "EPERM", 0x50026: "ENOSYS" };
const TESTS = { 0x15: (a, b) => a === b, 0x35: (a, b) => a >= b, 0x45: (a, b) => (a & b) !== 0 };
const PROGRAMS = Object.fromEntries(MACHINES.map((name) => [name, compileFilter(name)]));

function answerTo(machine, call, { abi = machine, args = [] } = {}) {
  const data = new DataView(new ArrayBuffer(64));
  data.setUint32(0, call, true);
  data.setUint32(4, ABI[abi], true);
  args.forEach((value, index) => data.setBigUint64(16 + 8 * index, BigInt(value), true));

  const program = new DataView(PROGRAMS[machine].buffer);
  let loaded;
  for (let at = 0;; at += 8) {
    const [code, value] = [program.getUint16(at, true), program.getUint32(at + 4, true)];
    if (code === 0x06) return ANSWERS[value];
    if (code === 0x20) loaded = data.getUint32(value, true);
    else at += 8 * program.getUint8(TESTS[code](loaded, value) ? at + 2 : at + 3);
  }
}

Deno.test("each call has the number that the kernel's headers give it", () => {
  const headers = { aarch64: "/usr/include/asm-generic/unistd.h" };
  if (Deno.build.arch === "x86_64") {
    headers.x86_64 = "/usr/include/x86_64-linux-gnu/asm/unistd_64.h";
  }

  for (const [machine, path] of Object.entries(headers)) {
    const lines = Deno.readTextFileSync(path).matchAll(/^#define __NR_(\w+)\s+(\d+)$/gm);
    const numbers = Object.fromEntries([...lines].map(([, name, number]) => [name, +number]));
    // It is newer than Debian 12's headers.
    numbers.open_tree_attr ??= 467;
    for (const [name, call] of Object.entries({ ...REFUSED_CALLS, ...SPECIAL_CALLS })) {
      assertEquals(call[machine], numbers[name], `${name} on ${machine}`);
    }
  }
});

Deno.test("the filter refuses the listed calls, and with plain arguments no others", () => {
  for (const machine of MACHINES) {
    const refused = Object.values(REFUSED_CALLS).map((call) => call[machine]);
    for (let call = 0; call < 1024; call++) {
      if (call === SPECIAL_CALLS.clone3[machine]) assertEquals(answerTo(machine, call), "ENOSYS");
      else assertEquals(answerTo(machine, call), refused.includes(call) ? "EPERM" : "allow");
    }
  }
});

Deno.test("no call of another ABI gets through", () => {
  holds(300, fc.constantFrom(...MACHINES), fc.nat(1023), (machine, call) => {
    for (const abi of Object.keys(ABI).filter((abi) => abi !== machine)) {
      assertEquals(answerTo(machine, call, { abi }), "kill");
    }
    assertEquals(answerTo(machine, 0x40000000 + call), "ENOSYS");
  });
});

Deno.test("a refused argument is refused whatever its upper half holds", () => {
  const NAMESPACES = [0x20000, 0x2000000, 0x4000000, 0x8000000, 0x10000000, 0x20000000, 0x40000000];
  const THREAD = 0x3d0f00;

  holds(300, fc.constantFrom(...MACHINES), fc.nat(), (machine, upper) => {
    const answer = (name, ...low) => {
      const args = low.map((value) => BigInt(upper) << 32n | BigInt(value));
      return answerTo(machine, SPECIAL_CALLS[name][machine], { args });
    };
    for (const flag of NAMESPACES) {
      assertEquals([answer("clone", flag | 17), answer("unshare", flag)], ["EPERM", "EPERM"]);
    }
    assertEquals([answer("clone", THREAD), answer("unshare", 0x80)], ["allow", "EPERM"]);
    assertEquals([0x5412, 0x541c, 0x5401].map((request) => answer("ioctl", 0, request)), [
      "EPERM",
      "EPERM",
      "allow",
    ]);
    assertEquals([answer("socket", 40), answer("socket", 2)], ["EPERM", "allow"]);
  });
});
