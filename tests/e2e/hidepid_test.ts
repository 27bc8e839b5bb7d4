import { assert, assertEquals, assertMatch } from "@std/assert";
import { brokered, handler, outcome, target } from "../rig/broker.ts";
import { put } from "../rig/files.ts";
import { eventually, sh, succeeded } from "../rig/process.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const LOOP = "echo ready; while :; do sleep 0.1; done";
const STUBBORN = `setsid sh -c "trap '' TERM; sleep 99" & trap '' TERM; ${LOOP}`;
const run = (script, ...options) => ["firedoor-run", ...options, "sh", "-c", script];
target("show", `cat "$@"`);
target("trapping", `trap 'exit 7' INT; ${LOOP}`, "noroot");

/** Gives the machine a new /proc, and a user who cannot see root's processes in it unless `options` allow that. */
async function userUnder(options, files) {
  await sh(
    `while umount -l /proc 2> /dev/null; do :; done; mount -t proc -o ${options} proc /proc`,
  );
  const user = throwawayUser(files);
  const { status } = await user.run(["cat", `/proc/${Deno.pid}/stat`]);
  assertEquals(status === 0, options === "hidepid=0");
  return user;
}

async function whenReady(running) {
  await eventually(() => `output; it said ${running.stderr}`, () => running.stdout.endsWith("\n"));
  return running;
}

/** A broker whose app prints its socket's path and then waits. */
const idleBroker = (user) =>
  whenReady(user.start(brokered(["launch show"], "echo $FIREDOOR_SOCKET; sleep 99")));

for (const options of ["hidepid=2", "hidepid=1", "hidepid=2,subset=pid"]) {
  Deno.test(`${options}: the broker serves its sandbox, detached processes too, and no other`, async () => {
    await using user = await userUnder(options, { "Downloads/a": "text\n" });
    const script = "show Downloads/a; (setsid show Downloads/a &) | cat";
    assertEquals(succeeded(await user.run(brokered(["launch show wait"], script))), "text\ntext\n");

    await using broker = await idleBroker(user);
    const env = { FIREDOOR_SOCKET: broker.stdout.trim() };
    for (
      const jail of ["firejail --quiet --noprofile", "firejail --quiet --noprofile --noroot", "env"]
    ) {
      refused(
        await user.run([...jail.split(" "), "firedoor-shim", "show"], { env }),
        /not in this broker's sandbox/,
      );
    }
  });

  Deno.test(`${options}: each signal reaches firedoor-run's command as itself`, async () => {
    await using user = await userUnder(options);
    for (const signal of options === "hidepid=2" ? ["INT", "HUP", "TERM", "USR2"] : ["INT"]) {
      await using running = await whenReady(
        user.start(run(`trap 'exit 7' ${signal}; ${LOOP}`), { timeout: 20_000 }),
      );
      running.kill(`SIG${signal}`);
      assertEquals((await running.result).status, 7, signal);
    }
  });
}

Deno.test("a timeout sends TERM to every process, and KILL after the grace", async () => {
  await using user = await userUnder("hidepid=2");
  const polite = `setsid sh -c 'trap "sleep 1.5; echo bye; exit" TERM; ${LOOP}' & sleep 99`;
  const result = JSON.parse(
    (await user.run(run(polite, "--json", "--timeout=0.5", "--kill-after=1m"))).stdout,
  );
  assertEquals([result.timedOut, result.signal, result.stdout], [
    "wall",
    "SIGTERM",
    "ready\nbye\n",
  ]);

  // Firejail's own way of ending a sandbox would leave the time for this.
  const late = `trap '' TERM; sleep 5; echo late`;
  const { status, stdout } = await user.run(run(late, "--timeout=0.5", "--kill-after=0.1"));
  assertEquals([status, stdout, user.processes()], [124, "", []]);
});

Deno.test("the watchdog kills the sandbox of a killed firedoor-run, and removes its folder", async () => {
  await using user = await userUnder("hidepid=2");
  await using running = await whenReady(user.start(run(`sleep 1; ${STUBBORN}`)));
  running.kill("SIGKILL");
  // Firejail's own way would take ten seconds.
  await eventually("all to end", () => user.processes().length === 0, 7);
  assertEquals(await sh("find /tmp -maxdepth 1 -name 'firedoor-run-*'"), "");
});

Deno.test("the shim's signal reaches a target, and a link goes to the sandbox that runs", async () => {
  await using user = await userUnder("hidepid=2");
  const script =
    "set -m; trapping > /tmp/out & until [ -s /tmp/out ]; do sleep 0.1; done; kill -INT $!; wait $!";
  assertEquals(
    (await user.run(brokered(["launch trapping wait"], script), { timeout: 20_000 })).status,
    7,
  );

  target("browser", `readlink /proc/self/ns/pid > /data/out/ns; [ -n "$1" ] || sleep 99`, "noroot");
  handler("web", "browser %u");
  await using _browser = user.start(["firejail", "--quiet", "browser"]);
  const namespace = await outcome("ns");
  succeeded(await user.run(brokered(["url web"], "xdg-open web:a")));
  assertEquals(await outcome("ns"), namespace);
});

Deno.test("firedoor-open --write saves what the viewer writes when a signal ends it", async () => {
  await using user = await userUnder("hidepid=2", { "a.txt": "old\n" });
  const viewer = scriptViewer(`trap 'echo new > "$1"; exit' TERM; ${LOOP}`);
  await using running = await whenReady(
    user.start(["firedoor-open", "--write", ...viewer, "a.txt"]),
  );
  running.kill("SIGTERM");
  await running.result;
  assertEquals(user.read("a.txt"), "new\n");
});

Deno.test("tighten sees each trial start, and stops it with TERM", async () => {
  await using user = await userUnder("hidepid=2");
  const service = `trap 'rm up; exit' TERM; touch up; ${LOOP}`;
  const options = [
    `--profile=${put("/data/tight.profile", "noroot")}`,
    "--check=test -e up",
    "--deadline=1h",
  ];
  assertMatch(
    succeeded(await user.run(["firedoor-profile", "tighten", ...options, "sh", "-c", service])),
    /^caps.drop all$/m,
  );
  assertEquals(user.processes(), []);
});

Deno.test("a sandbox that forges lines of firejail's listing is not served by another's broker", async () => {
  await using user = await userUnder("hidepid=2");
  await using broker = await idleBroker(user);
  const { pid } = user.processes().find(({ parent, name }) =>
    parent === broker.pid && name === "firejail"
  );

  // It learns its own id outside from the test, and then lists itself below the broker's firejail.
  const script =
    `read own < /data/own; exec -a "$(printf '\\n${pid}:u::x\\n  %s:u::x\\n' $own)" python3 -c '
import socket
s = socket.socket(socket.AF_UNIX); s.connect("${broker.stdout.trim()}"); print(s.recv(999))'`;
  await sh("mkfifo -m 666 /data/own");
  await using forger = user.start([
    "firejail",
    "--quiet",
    "--noprofile",
    "--noroot",
    "bash",
    "-c",
    script,
  ]);
  const isForger = ({ name, args }) => name === "bash" && args.includes(script);
  const own = await eventually("the forger", () => user.processes().find(isForger));
  await sh(`echo ${own.pid} > /data/own`);
  assertMatch((await forger.result).stdout, /refused.*does not list it exactly once/);
});

Deno.test("a command that forges lines of firejail's listing gets no outsider signalled", async () => {
  await using user = await userUnder("hidepid=2");
  await using plain = await whenReady(user.start(["sh", "-c", LOOP]));
  await using jailed = await whenReady(
    user.start(["firejail", "--quiet", "--noprofile", "--noroot", "sh", "-c", LOOP]),
  );
  const outsiders = user.processes().filter(({ name }) => name !== "sleep").map(({ pid }) => pid);
  assert(outsiders.includes(plain.pid) && outsiders.includes(jailed.pid));

  const input = outsiders.map((pid) => `\n        ${pid}:u::x`).join("");
  const forging = ["firedoor-run", "--timeout=0.5", "bash", "-c", 'exec -a "$(cat)" sleep 99'];
  assertEquals((await user.run(forging, { input })).status, 124);
  const alive = user.processes().map(({ pid }) => pid);
  assertEquals(outsiders.filter((pid) => !alive.includes(pid)), []);
});

Deno.test("where firejail overlooks hidepid, the broker says why it refuses, and Ctrl-C still ends a run", async () => {
  await using user = await userUnder("hidepid=0");
  await sh("mount -t proc -o hidepid=2 proc /proc");
  refused(
    await user.run(brokered(["launch show"], "show")),
    /hidepid.*"firejail --tree" does not list it/,
  );

  await using running = await whenReady(user.start(run(LOOP), { timeout: 20_000 }));
  running.kill("SIGINT");
  assertEquals((await running.result).status, 143);
});

for (const options of ["hidepid=0", "hidepid=2"]) {
  Deno.test(`${options}: a program with "firejail" in its path is seen as started, and gets signals`, async () => {
    await using user = await userUnder(options);
    for (const path of ["/usr/lib/firejail/tools/nap", "/usr/bin/nap-firejail"]) {
      const [, folder, name] = /(.*)\/(.*)/.exec(path);
      await sh(`install -D /bin/sleep ${path}`);
      put(`/etc/firejail/${name}.profile`, "noroot");
      const env = { PATH: `${user.env.PATH}:${folder}` };
      const command = brokered([`launch ${name} wait`], `timeout --preserve-status 2 ${name} 9`);
      assertEquals((await user.run(command, { env })).status, 143, path);
    }
  });
}
