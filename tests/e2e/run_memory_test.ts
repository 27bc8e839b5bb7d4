// The watching method. The throwaway machine has no systemd; see run_memory_vm_test.ts for cgroups.

import { assert, assertEquals } from "@std/assert";
import { runUnderPolicy } from "../../lib/mod.ts";
import { FITTING, HOGS, python } from "../rig/memory_jobs.ts";
import { eventually, run, sh } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const MIB = 1 << 20;
const limited = (
  script,
  ...options
) => ["firedoor-run", "--total-memory=128M", "--tmp", ...options, "sh", "-c", script];
const json = async (who, script, ...options) =>
  JSON.parse((await who.run(limited(script, "--json", ...options))).stdout);

function assertBetween(value, least, most, what = "") {
  assert(value >= least && value <= most, `${what}: ${value} is not from ${least} to ${most}`);
}

Deno.test("a run ends when its processes and throwaway folders together pass the limit", async () => {
  await using user = throwawayUser();
  for (const [name, script] of Object.entries(HOGS)) {
    const { outOfMemory, signal, peakMemory, memoryMethod } = await json(user, script);
    assertEquals([name, outOfMemory, signal, memoryMethod], [name, true, "SIGKILL", "watch"]);
    assertBetween(peakMemory / MIB, 128, 220, name);
  }
  assertEquals(user.processes(), []);
  assertEquals((await json({ run }, HOGS["several processes"])).outOfMemory, true);

  const asUser = await json({ run }, HOGS["one process"], `--user=${user.name}`);
  assertEquals(asUser.outOfMemory, true);
  assertEquals((await json(user, HOGS["one process"], "--explain")).outOfMemory, true);

  const ending = /ended for using more than 128M of memory/;
  refused(await user.run(limited(HOGS["one process"])), ending, 137);
  refused(await user.run(limited(HOGS["one process"], "--silent-ok")), ending, 137);
});

Deno.test("each page counts once, and what is only reserved not at all", async () => {
  await using user = throwawayUser();
  for (const [name, script] of Object.entries(FITTING)) {
    const { outOfMemory, exitCode, peakMemory, stderr } = await json(user, script);
    assertEquals([name, outOfMemory, exitCode, stderr], [name, false, 0, ""]);
    assertBetween(peakMemory / MIB, 80, 110, name);
  }

  const asUser = await json({ run }, FITTING["forks that share"], `--user=${user.name}`);
  assertEquals(asUser.exitCode, 0);
});

Deno.test("files in a granted folder do not count, nor a working directory on a disk", async () => {
  await using user = throwawayUser({ "out/.keep": "" });
  await sh(`truncate -s 300M /var/tmp/disk; mkfs.ext4 -q /var/tmp/disk
    mount -o loop /var/tmp/disk /srv; chmod 1777 /srv`);
  const fill = "head -c 150M /dev/zero > file; sleep 0.5";
  assertEquals((await json(user, fill, "--write=out", "--cwd=out")).exitCode, 0);
  assertEquals((await json(user, fill, "--base-dir=/srv")).exitCode, 0);
  await sh("umount /srv");
});

Deno.test("Java runs in a total that it cannot start in as an address space", async () => {
  await using user = throwawayUser({
    "Fill.java": `class Fill { public static void main(String[] args) throws Exception {
      var kept = new java.util.ArrayList<byte[]>();
      while (kept.size() < Integer.parseInt(args[0])) kept.add(new byte[1 << 18]);
      Thread.sleep(500); } }`,
  });
  const fill = (limit, count) =>
    user.run(
      ["firedoor-run", limit, "--read=Fill.java", "java", "-Xmx1g", user.path("Fill.java"), count],
    );
  assertEquals((await fill("--memory=256M", "4")).status, 1);
  assertEquals((await fill("--total-memory=256M", "4")).status, 0);
  assertEquals((await fill("--total-memory=256M", "2000")).status, 137);
});

Deno.test("the CPU time is that of all processes, also of those that are left behind", async () => {
  await using user = throwawayUser();
  const spin = "import time\nwhile time.process_time() < 0.3: pass";
  const stays = python(`${spin}\nopen("done", "w"); time.sleep(60)`);
  const script = `${python(spin)}; (${stays} &); until [ -e done ]; do sleep 0.2; done; exit 3`;
  const { cpuMs, exitCode } = await json(user, script);
  assertEquals(exitCode, 3);
  assertBetween(cpuMs, 550, 850);
});

Deno.test("timeouts, signals and the other limits work as without it", async () => {
  await using user = throwawayUser();
  const timed = await json(user, "sleep 60", "--timeout=0.3", "--kill-after=100");
  assertEquals([timed.timedOut, timed.signal, timed.outOfMemory], ["wall", "SIGTERM", false]);

  const growsLate = `trap '' TERM; sleep 1; ${HOGS["one process"]}`;
  assertEquals(
    (await json(user, growsLate, "--timeout=0.3", "--kill-after=100")).outOfMemory,
    true,
  );

  const forks = async (count) =>
    (await json(user, "sleep 0.3; true", `--processes=${count}`, "--memory=8M")).exitCode;
  assertEquals([await forks(1), await forks(2)], [2, 0]);

  const traps = "trap 'echo one' USR1; trap 'exit 7' HUP; echo ready; while :; do sleep 0.1; done";
  await using running = user.start(limited(traps));
  await eventually("the start", () => running.stdout.includes("ready"));
  running.kill("SIGUSR1");
  await eventually("the trap", () => running.stdout.includes("one"));
  running.kill("SIGHUP");
  assertEquals((await running.result).status, 7);
});

Deno.test("a run that can no longer be measured is ended, and a useless limit is refused", async () => {
  await using user = throwawayUser();
  refused(
    await user.run(limited("sleep 0.5; kill -KILL -1; sleep 60")),
    /cannot measure the command's memory.* was killed/,
  );
  assertEquals(user.processes(), []);
  refused(await user.run(["firedoor-run", "--total-memory=512", "true"]), /must be 8M or more/);
  refused(await user.run(["firedoor-run", "--total-memory=lots", "true"]), /takes a size/);
});

Deno.test("the library takes totalMemory, and without it the result has no such fields", async () => {
  const descriptors = () => [...Deno.readDirSync("/proc/self/fd")].length;
  const policy = { totalMemory: 128 * MIB };
  assertEquals((await runUnderPolicy(policy, ["sh", "-c", HOGS["one process"]])).outOfMemory, true);

  const before = descriptors();
  assertEquals((await runUnderPolicy(policy, ["rev"], { input: "ab\n" })).stdout, "ba\n");
  assertEquals(descriptors(), before);
  assert(!("peakMemory" in await runUnderPolicy({}, ["true"])));
});
