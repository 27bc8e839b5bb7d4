// Where several lines set one thing, explain names what real firejail does.

import { assertEquals } from "@std/assert";
import { xvfb } from "../rig/display.ts";
import { put } from "../rig/files.ts";
import { run, succeeded } from "../rig/process.ts";
import { inPairs } from "../rig/stock.ts";
import { throwawayUser } from "../rig/user.ts";

const root = { run };

/** Each two different lines, in both orders. */
const pairsOf = (lines) => lines.flatMap((a) => lines.filter((b) => b !== a).map((b) => [a, b]));

/** What explain says of some lines, and what a command prints in their real sandbox. */
async function observe(who, lines, command) {
  const path = put(`/data/${crypto.randomUUID()}.profile`, lines.join("\n") + "\n");
  const { summary } = JSON.parse(
    succeeded(await who.run(["firedoor-profile", "explain", "--json", path])),
  );
  const output = succeeded(await who.run(["firejail", "--quiet", `--profile=${path}`, ...command]));
  return { summary, output };
}

/** Whether a sentence of explain's leaves a name open. `byDefault` are the names that the default filter takes. */
function leavesOpen(sentence, name, byDefault) {
  const isNamed = sentence.split(/[ ,]+/).includes(name);
  if (sentence === "none") return false;
  if (sentence.startsWith("only")) return isNamed;

  const hasDefault = /default filter|most dangerous/.test(sentence);
  return !isNamed && !(hasDefault && byDefault.includes(name));
}

Deno.test("the capabilities are those of the real bounding set, in any order of the lines", async () => {
  const BITS = { chown: 0, kill: 5, setuid: 7, net_raw: 13, mknod: 27 };
  const names = Object.keys(BITS);
  const profiles = [
    ...pairsOf(["caps", "caps.drop all", "caps.drop chown", "caps.keep kill"]),
    ...pairsOf(["caps.keep kill", "caps.keep setuid"]),
    ["caps.drop chown", "caps.drop setuid"],
    ["caps.keep kill", "caps.drop chown", "caps.keep setuid"],
    ["caps.drop setuid", "caps.keep kill", "caps.drop chown"],
  ];

  await inPairs(profiles, async (lines) => {
    const { summary, output } = await observe(root, lines, ["grep", "CapBnd", "/proc/self/status"]);
    const bounds = BigInt(`0x${output.split(/\s+/)[1]}`);
    const held = names.filter((name) => bounds >> BigInt(BITS[name]) & 1n);
    assertEquals(
      names.filter((name) => leavesOpen(summary.capabilities, name, ["mknod"])),
      held,
      lines.join("; "),
    );
  });
});

Deno.test("the system calls that are blocked are the real filter's, in any order of the lines", async () => {
  await using user = throwawayUser();
  const CALLS = {
    getpriority: "getpriority(0, 0)",
    sched_yield: "sched_yield()",
    personality: "personality(-1)",
  };
  const names = Object.keys(CALLS);
  const tries = names.map((name) => `if libc.${CALLS[name]} != -1: print("${name}")`);
  const probe = [
    "/usr/bin/python3",
    "-c",
    ["import ctypes", "libc = ctypes.CDLL(None)", ...tries].join("\n"),
  ];
  const FOR_PYTHON =
    "@basic-io,@file-system,@process,@signal,@default-keep,brk,mprotect,futex,exit_group";
  const keep = `seccomp.keep sched_yield,${FOR_PYTHON}`;
  const profiles = [
    ...pairsOf(["seccomp", "seccomp getpriority", "seccomp.drop sched_yield"]),
    ...pairsOf(["seccomp.drop sched_yield", keep]),
    ["seccomp getpriority", "seccomp sched_yield"],
    ["seccomp.drop getpriority", "seccomp.drop sched_yield"],
  ];

  await inPairs(profiles, async (lines) => {
    const { summary, output } = await observe(user, lines, probe);
    const told = names.filter((name) => leavesOpen(summary.seccomp, name, ["personality"]));
    assertEquals(told, output.split("\n").filter(Boolean), lines.join("; "));
  });
});

Deno.test("a later line can allow a kind of namespace again", async () => {
  const probe = ["sh", "-c", "for kind in ipc uts; do ! unshare --$kind true || echo $kind; done"];
  const cases = [
    [["restrict-namespaces uts", "restrict-namespaces"], "", "; no new namespaces"],
    [
      ["restrict-namespaces", "restrict-namespaces =uts"],
      "ipc\n",
      "; no new namespaces of the kinds uts",
    ],
    [
      ["restrict-namespaces ipc,uts", "restrict-namespaces -uts"],
      "uts\n",
      "; no new namespaces of the kinds ipc",
    ],
  ];

  for (const [lines, allowed, told] of cases) {
    const { summary, output } = await observe(root, lines, probe);
    assertEquals([output, summary.seccomp], [allowed, `NO filter${told}`]);
  }
});

Deno.test("of a repeated limit, only the last is shown", async () => {
  const lines = ["rlimit-nofile 100", "nice 5", "rlimit-nofile 200", "nice 19"];
  const { summary, output } = await observe(root, lines, ["sh", "-c", "ulimit -n; nice"]);
  assertEquals([output, summary.limits], ["200\n19\n", "rlimit-nofile 200, nice 19"]);
});

Deno.test("home is as open as the order of its lines makes it", async () => {
  await using user = throwawayUser({ "a/file": "" });
  const probe = [
    "sh",
    "-c",
    "! test -e ~/a/file || echo seen; ! test -w ~/a/file || echo writable",
  ];
  const profiles = [
    ["read-only ${HOME}", "read-write ${HOME}"],
    ["whitelist ~/a", "nowhitelist ${HOME}/a"],
    ["blacklist ${HOME}", "noblacklist ${HOME}"],
  ].flatMap(pairsOf);

  for (const lines of profiles) {
    const { summary: { home }, output } = await observe(user, ["private-cwd /", ...lines], probe);
    const isSeen = home.startsWith("ALL") || home.startsWith("only ~/a");
    const isWritable = isSeen && !home.endsWith("read-only");
    assertEquals(
      [isSeen, isWritable],
      [output.includes("seen"), output.includes("writable")],
      lines.join("; "),
    );
  }
});

Deno.test("an X server of its own outranks a later x11 xorg", async () => {
  await using user = throwawayUser();
  await using _ = await xvfb(user, ["-extension", "GLX"]);
  const { summary, output } = await observe(user, ["x11 xvfb", "x11 xorg"], [
    "printenv",
    "DISPLAY",
  ]);
  const display = /^:\d+$/m.exec(output)[0];
  assertEquals([display === user.env.DISPLAY, summary.display], [
    false,
    "an X server of its own (xvfb)",
  ]);
});
