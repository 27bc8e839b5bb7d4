import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { exists, firejailConfig, put } from "../rig/files.ts";
import { BRIDGE, CONFIG } from "../rig/network.ts";
import { eventually, run, sh, succeeded } from "../rig/process.ts";
import { refused } from "../rig/user.ts";

const service = (...args) => run(["firedoor-service", ...args]);
const inside = async (script) => succeeded(await service("shell", "a", "--", "sh", "-c", script));
const log = () => Deno.readTextFileSync("/var/log/firedoor/a.log");

/** Describes the jail "a", which runs `script`, and stops it when disposed. */
function jail(keys, script = "exec sleep 99") {
  const lines = Object.entries({ ip: "10.10.20.2", command: ["sh", "-c", script], ...keys })
    .map(([key, value]) => `${key} = ${JSON.stringify(value)}\n`);
  put(CONFIG, `${BRIDGE}[jail.a]\n${lines.join("")}`);
  const stop = "firedoor-service stop; firedoor-net down; rm -f /var/log/firedoor/a.log";
  return { [Symbol.asyncDispose]: () => sh(stop) };
}

Deno.test("a jail starts in its cwd, with its folder in /run, and writes to single files alone", async () => {
  await sh(`install -d -o daemon /srv/app; cd /srv/app
    for each in one other /var/log/app.log /etc/app.state; do install -o daemon /dev/null $each; done`);
  const writable = ["/srv/app/one", "/var/log/app.log", "/etc/app.state"];
  await using _ = jail(
    { user: "daemon", cwd: "/srv/app", run_folders: ["/run/app"], writable },
    `exec 2> /dev/null; for each in ${writable.join(" ")} other new /run/app/pid; do
      echo $each > $each; done; pwd; exec sleep 99`,
  );
  await sh("umask 077; firedoor-service start");

  await eventually("the script", () => log() === "/srv/app\n");
  const written = await sh(`cat "$@" /srv/app/other /run/app/pid`, ...writable);
  assertEquals(written, `${writable.join("\n")}\n/run/app/pid\n`);
  assert(!exists("/srv/app/new"));
  assertEquals(await sh("stat -c '%U %G %a' /run/app"), "daemon daemon 755\n");
});

Deno.test("in a chroot, the cwd and the folders in /run are the chroot's", async () => {
  using _config = firejailConfig("chroot yes");
  await sh(`mkdir -p /jail/a/srv/own; cd /jail/a
    for name in base-files dash coreutils util-linux libc6 libcap-ng0; do
      dpkg-deb -x $(find /opt/mirror/pool -name "\${name}_*.deb") .
    done
    cp /etc/passwd /etc/group etc; touch etc/hosts etc/hostname etc/resolv.conf`);
  await using _ = jail(
    { chroot: "/jail/a", user: "daemon", cwd: "/srv/own", run_folders: ["/run/own"] },
    "pwd > /run/own/cwd; exec sleep 99",
  );
  succeeded(await service("start"));

  assertEquals(Deno.readTextFileSync("/jail/a/run/own/cwd"), "/srv/own\n");
  assert(!exists("/run/own"));
});

Deno.test("a jail that is started again gets its folder in /run and its bound again", async () => {
  await using _ = jail(
    { restart: "on-failure", run_folders: ["/run/again"], throwaway_size: "2M" },
    "echo > /run/again/up; until [ -e /tmp/end ]; do sleep 0.1; done; sleep 0.5; exit 1",
  );
  succeeded(await service("start"));
  await inside("touch /tmp/end");
  await sh("rm -r /run/again");

  const size = async () => (await service("shell", "a", "--", "df", "-h", "/tmp")).stdout;
  await eventually("the second start", () => exists("/run/again/up"));
  await eventually("the bound", async () => (await size()).includes(" 2.0M "));
});

Deno.test("a folder in /run is taken from nobody, and a wrong path is refused", async () => {
  put("/run/theirs/file", "");
  await sh("ln -s /etc /run/link");
  const cases = [
    [{ user: "daemon", run_folders: ["/run/theirs"] }, /belongs to user 0 and is not empty/],
    [{ user: "daemon", run_folders: ["/run/link"] }, /it is a link/],
    [{ run_folders: ["/run/firedoor"] }, /it is the system's/],
    [{ run_folders: ["/run/a/b"] }, /must be a folder directly in \/run/],
    [{ writable: ["/run/gone"] }, /name its folder in run_folders/],
    [{ cwd: "/gone" }, /its cwd "\/gone" is no folder/],
    [{ max_memory: 512 }, /max_memory must be a size/],
  ];
  for (const [keys, pattern] of cases) {
    jail(keys);
    refused(await service("start"), pattern, 6);
  }
  assertEquals(await sh("stat -c %U /run/theirs /etc"), "root\nroot\n");
});

Deno.test("throwaway folders are bounded, and the host's keep their size", async () => {
  const FOLDERS = "/tmp /var/tmp /run /run/lock /var/log /dev /dev/shm";
  const ofHost = () => sh(`df --output=size ${FOLDERS}`);
  const before = await ofHost();
  {
    await using _ = jail({ run_folders: ["/run/b"] });
    succeeded(await service("start"));
    assertEquals(await inside(`df -h --output=size ${FOLDERS} | sort -u | xargs`), "256M Size\n");
  }

  await using _ = jail({ throwaway_size: "2M" });
  succeeded(await service("start"));
  const filled = await inside(`for each in ${FOLDERS}; do
    head -c 1M /dev/zero > $each/x && ! head -c 3M /dev/zero 2> /dev/null > $each/x || echo $each; rm $each/x
    done; cd /tmp; seq 1000 | xargs touch 2>&1 | tail -n 1`);
  assertMatch(filled, /^touch: .*No space left on device\n$/);
  assertEquals(await ofHost(), before);
});

Deno.test("limits go into the unit, and whatever else starts the jail says that they do not hold", async () => {
  await using _ = jail({ max_memory: "64M", max_cpu: "5%", max_processes: 40 }, "exec sleep 2");
  assertStringIncludes(
    succeeded(await service("unit", "a")),
    "\nMemoryMax=64M\nMemorySwapMax=0\nCPUQuota=5%\nTasksMax=40\n",
  );

  succeeded(await service("unit", "a", "--init=sysv", "--install"));
  const ways = ["firedoor-service run a", "firedoor-service start", "/etc/init.d/firedoor-a start"];
  for (const way of ways) {
    const said = await sh(`${way} 2>&1; firedoor-service stop`);
    assertMatch(said, /a runs without its max_memory, max_cpu, max_processes: .*unit a --install/);
  }
});

Deno.test("a service's last lines cannot drive the terminal", async () => {
  await using _ = jail({}, String.raw`seq 20; printf '\033[2Jend\n'; echo > /etc/app.conf`);
  const lines = (await service("start")).stderr.trimEnd().split("\n");

  assertMatch(
    lines[0],
    /status 2; create "\/etc\/app.conf", and add "\/etc\/app.conf" to writable/,
  );
  assertEquals([lines.length, lines[1], lines[9]], [11, "  | 13", String.raw`  | \x1b[2Jend`]);
});
