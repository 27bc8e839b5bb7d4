// The cgroup method, under a real systemd.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { FITTING, HOGS, python } from "../rig/memory_jobs.ts";
import { inSweep, runInVm } from "../rig/vm.ts";

const MIB = 1 << 20;

const JOBS = {
  processes: HOGS["several processes"],
  folders: HOGS["several folders"],
  unmapped: python(
    `file = os.memfd_create("a")\nfor _ in range(160): os.write(file, b"x" * ${MIB})`,
  ),
  sharing: FITTING["forks that share"],
  disk: "head -c 200M /dev/zero > file",
  spin: python("while time.process_time() < 3: pass"),
  look: "ls /sys/fs/cgroup /proc/self/fd; exit 3",
  quick: "true",
  sleep: "sleep 600",
};

const SCRIPT = `
useradd -m ann; useradd -m bob
loginctl enable-linger ann; systemctl start user@$(id -u ann).service
job() { echo firedoor-run --json --tmp --total-memory=128M "\${@:2}" sh -c "\\"\\$(cat /jobs/$1)\\""; }
run="systemd-run --quiet --collect"
as() { $run --scope --uid="$1" sh -c "$2"; }
service() { $run --wait --pipe --unit="$1" --uid=ann sh -c "$2"; }
scopes() { find /sys/fs/cgroup -name 'firedoor-run-*' | wc -l; }
await() { for _ in $(seq 120); do eval "$1" && break; sleep 0.5; done; }

for name in processes folders unmapped sharing disk spin look; do note $name as ann "$(job $name)"; done
note root as root "$(job processes)"
note "other user" as root "$(job unmapped --user=bob)"
note timeout as ann "$(job sleep --timeout=1)"
note cron service cron "$(job quick)"
note service service other "$(job quick)"
note limited $run --scope --uid=ann -p MemoryMax=700M sh -c "$(job quick)"
note "no manager" as bob "$(job processes)"

as ann "echo \\$\\$ > /tmp/pid; exec $(job sleep)" &
await "pgrep -u ann -x sleep > /dev/null"
note "scopes during" scopes
kill -KILL $(cat /tmp/pid)
await '[ $(scopes) = 0 ]'
note "scopes after" scopes
`;

Deno.test("under systemd, the kernel keeps the limit", inSweep, async (t) => {
  const files = Object.entries(JOBS).map(([name, script]) => [`/jobs/${name}`, script]);
  const notes = await runInVm(SCRIPT, Object.fromEntries(files));
  const result = (name) => JSON.parse(notes[name]);
  const ending = (name) => {
    const { memoryMethod, outOfMemory, exitCode, signal } = result(name);
    return [memoryMethod, outOfMemory, signal ?? exitCode];
  };

  await t.step("a job that needs more is killed, and never has more", () => {
    for (const name of ["processes", "folders", "unmapped", "root", "other user"]) {
      assertEquals(ending(name), ["cgroup", true, "SIGKILL"], name);
      assertEquals(Math.round(result(name).peakMemory / MIB), 128, name);
    }
  });

  await t.step("shared pages count once, and files on a disk end nothing", () => {
    assertEquals(ending("sharing"), ["cgroup", false, 0]);
    assert(result("sharing").peakMemory > 80 * MIB);
    assertEquals(ending("disk"), ["cgroup", false, 0]);
  });

  await t.step("the status, a timeout and the CPU time are reported", () => {
    assertEquals(ending("look"), ["cgroup", false, 3]);
    assertEquals(ending("timeout"), ["cgroup", false, "SIGTERM"]);
    assert(result("spin").cpuMs >= 3000);
  });

  await t.step("the command cannot reach its cgroup", () => {
    assertMatch(result("look").stderr, /\/sys\/fs\/cgroup.*Permission denied/);
    assertEquals(result("look").stdout, "/proc/self/fd:\n0\n1\n2\n3\n");
  });

  await t.step("a job leaves cron's cgroup, but no other service's and none with limits", () => {
    assertEquals(ending("cron"), ["cgroup", false, 0]);
    assertEquals(ending("service"), ["watch", false, 0]);
    assertEquals(ending("limited"), ["watch", false, 0]);
  });

  await t.step("a user without a systemd of their own is watched", () => {
    assertEquals(ending("no manager"), ["watch", true, "SIGKILL"]);
  });

  await t.step("no scope is left, even by a firedoor-run that is killed", () => {
    assertEquals([notes["scopes during"], notes["scopes after"]], ["1", "0"]);
  });
});
