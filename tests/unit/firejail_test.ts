import { assert, assertArrayIncludes, assertEquals, assertThrows } from "@std/assert";
import { parseFirejailConfig } from "../../lib/firejail/config.ts";
import { compareVersions } from "../../lib/firejail/version.ts";
import { packCommand } from "../../lib/firejail/pack_command.ts";
import { exactGlob, looseGlob } from "../../lib/firejail/spelling.ts";
import { capture } from "../../lib/linux/process.ts";
import { Failure, inspectHost, planLaunch, spawnLaunch } from "../../lib/mod.ts";
import { put } from "../rig/files.ts";
import { checkPacking, LATE_OPTION } from "../rig/packing.ts";
import { awkwardWord, holds } from "../rig/property.ts";

Deno.test("a glob has nothing that any firejail refuses", () => {
  holds(
    2000,
    awkwardWord,
    (word) => assert(!/[\0-\x1f\\&!"<>%^{};,#$'`|*[\]]|\.\.| $| {2}/.test(looseGlob(`/${word}`))),
  );
});

Deno.test("a glob is exact only if no other name matches it", () => {
  const glob = (path, ...names) => exactGlob(path, () => names);
  assertEquals(glob("/d/a&b", "a&b", "ab", "aéb"), "/d/a?b");
  assertEquals(glob("/d/a&b", "a&b", "axb"), undefined);
  assertEquals(glob("/d/a&&b", "a&&b", "aéb"), undefined);
  assertEquals(glob("/d/.&/x", ".&"), undefined);
  assertEquals(exactGlob("/d/a&b", () => undefined), undefined);
});

Deno.test("a packed command arrives unchanged, and leaves no variable", () =>
  checkPacking("/usr/bin/env"));

Deno.test("GNU's env passes on a late word that looks like its option", () => {
  const { command, env } = packCommand(LATE_OPTION);
  assert(capture({ argv: command, env })().output.endsWith("word -Sa  b\n"));
});

Deno.test("firejail.config: comments are skipped, and the later line holds", () => {
  assertEquals([...parseFirejailConfig("# seccomp no\nuserns  no\r\nuserns yes\n")], [["userns", {
    value: "yes",
    line: 3,
  }]]);
  assertEquals(
    ["0.9.64.4", "0.9.72", "0.9.100"].map((v) => Math.sign(compareVersions(v, "0.9.72"))),
    [-1, 0, 1],
  );
});

Deno.test("a sandbox is closed unless it says otherwise", () => {
  const { argv, cwd, env } = planLaunch({ command: ["true"] }, inspectHost());
  assertArrayIncludes(argv, [
    "--noprofile",
    "--net=none",
    "--seccomp",
    "--caps.drop=all",
    "--blacklist=/tmp",
  ]);
  assertEquals([cwd, env.DENO_DIR], ["/", undefined]);
});

Deno.test("a sandbox that cannot be had in full is refused", () => {
  const refusals = [
    [{ command: [] }, "no program"],
    [{ command: ["--noprofile"] }, "no program"],
    [{ read: ["/absent"] }, "no such file"],
    [{ read: ["/var"] }, "top-level"],
    [{ read: ["/proc/cpuinfo"] }, "covers that place"],
    [{ write: ["/etc/hosts"] }, "stay read-only"],
    [{ profiles: ["okular"] }, "absolute path"],
    [{ network: "profile" }, "names none"],
    [{ env: { "A=B": "" } }, "no name"],
  ];
  for (const [sandbox, reason] of refusals) {
    assertThrows(
      () => planLaunch({ command: ["true"], ...sandbox }, inspectHost()),
      Failure,
      reason,
    );
  }
});

Deno.test("the library runs a program that writes where it may, and nowhere else", async () => {
  put("/data/out/.keep", "");
  const command = [
    "sh",
    "-c",
    "cat /data/in > /data/out/copy; touch /data/in 2>/dev/null || exit 9",
  ];
  const launch = planLaunch(
    { command, read: [put("/data/in", "text")], write: ["/data/out"] },
    inspectHost(),
  );
  assertEquals([await spawnLaunch(launch).status, Deno.readTextFileSync("/data/out/copy")], [
    9,
    "text",
  ]);
});
