// A jail's life after its start: whose it is, how it is, its reload, its log and its restarts.

import { assert, assertEquals, assertMatch, assertNotMatch } from "@std/assert";
import { exists, put } from "../rig/files.ts";
import { answering, answers, BRIDGE, CONFIG, HOST, surroundings, within } from "../rig/network.ts";
import { eventually, processes, run, sh, start, succeeded } from "../rig/process.ts";
import { installRelease } from "../rig/release.ts";
import { below, inside, jails, pidOf, script, service } from "../rig/service.ts";
import { refused } from "../rig/user.ts";

await surroundings();

const read = (path) => exists(path) ? Deno.readTextFileSync(path) : "";
const logOf = (name) => read(`/var/log/firedoor/${name}.log`);
const edit = (from, to) => put(CONFIG, read(CONFIG).replace(from, to));
const rowOf = async (name) => JSON.parse((await service("status", "--json", name)).stdout)[0];
const states = async (...args) =>
  JSON.parse((await service("status", "--json", ...args)).stdout)
    .map(({ name, state }) => `${name} ${state}`).join(", ");
const supervisorOf = (firejail) => processes().find(({ pid }) => pid === firejail).parent;
const crash = async (name) => Deno.kill(below(await pidOf(name)).at(-1).pid, "SIGKILL");

/** Curl's status is 7 for a refusal, and 28 for a port that hangs. */
const isRefused = async (port) =>
  (await run([...within("outside"), "curl", "-sm2", `http://${HOST}:${port}/`])).status === 7;

const ECHOES_HUP = script("trap 'echo reloaded' HUP; while :; do sleep 0.1; done");

Deno.test("with --config, stop, status and restart keep to that config", async () => {
  await using _ = jails({ a: { publish: [80], command: answering("a", 80) } });
  const other = (name) =>
    put(
      "/data/b.toml",
      `[bridge]\nname = "br1"\naddress = "10.10.30.1/24"
      [jail.${name}]\nip = "10.10.30.2"\ncommand = ["sleep", "99"]`,
    );
  const b = `--config=${other("b")}`;
  await sh(`firedoor-service start; ln -s b.toml /data/link.toml; firedoor-service start ${b}`);
  const a = await pidOf("a");
  assertEquals([await states(), await states(b)], ["a running, b running", "b running"]);

  succeeded(await service("restart", b));
  assertEquals(await pidOf("a"), a);
  const second = await pidOf("b");
  succeeded(await service("restart"));
  assertEquals(await pidOf("b"), second);

  refused(await service("stop", b, "a"), /no jail "a"/, 6);
  refused(await service("stop", "--config=/data/typo.toml"), /no such file/, 6);
  succeeded(await service("stop", "--config=/data/link.toml"));
  assertEquals([await states(), await states(b)], ["a running", "b stopped"]);

  other("a");
  succeeded(await service("stop", b));
  assertEquals(await states(b), "a stopped");
  refused(await service("restart", b), /a jail of that name runs from \/etc\/firedoor/, 6);
  assertEquals(await answers(within("outside"), `${HOST}:80`), "a:80");
});

Deno.test("status says when a jail is cut off, or needs a restart", async () => {
  await using _ = jails({ app: { command: ["sleep", "99"] } });
  succeeded(await service("start"));
  const { pid, cutOff, needsRestart } = await rowOf("app");
  assertEquals([cutOff, needsRestart], [null, null]);

  edit(`"99"`, `"98"`);
  assertEquals((await rowOf("app")).needsRestart, "its command has changed");
  edit("20.10", "20.11");
  assertMatch(
    succeeded(await service("status")),
    /needs a restart: its ip has changed from 10.10.20.10 to 10.10.20.11, and its command/,
  );

  // A living supervisor would mend some of these before they are seen.
  Deno.kill(supervisorOf(pid), "SIGKILL");
  const damages = [
    ["ip link set br0 down", /br0 is down/],
    ["ip link add br9 up type bridge; ip link set fd-0a0a140a master br9", /br9, which is not its/],
    ["ip link delete br9; ip link delete br0", /on no bridge/],
    ["ip link delete fd-0a0a140a", /its link is gone/],
  ];
  for (const [damage, pattern] of damages) {
    await sh(damage);
    assertMatch((await rowOf("app")).cutOff, pattern);
  }
  assertMatch(succeeded(await service("status")), /cut off: .*its supervisor was killed/);

  succeeded(await service("restart"));
  assertMatch(succeeded(await service("status")), /^app: running, process \d+\n$/);
});

Deno.test("a dead jail shows when and how it ended, and its port refuses", async () => {
  await using _ = jails({ web: { publish: [80], command: answering("web", 80) } });
  await sh("firedoor-service start; firedoor-service stop; firedoor-service start");
  assertEquals(logOf("web"), "ready\nready\n");

  await crash("web");
  const { at, status } = await eventually("the ending", async () => (await rowOf("web")).ended);
  assert(Math.abs(Date.now() - Date.parse(at)) < 600_000);
  assertEquals(status, 137);
  const ending = `ended at ${at} with status 137 (SIGKILL)\n`;
  assertEquals((await service("status")).stdout, `web: dead, ${ending}`);
  assertEquals(logOf("web"), `ready\nready\nfiredoor-service: web ${ending}`);
  await eventually("a refusal", () => isRefused(80));

  succeeded(await service("start"));
  Deno.kill(supervisorOf(await pidOf("web")), "SIGKILL");
  succeeded(await service("stop"));
  assert(await isRefused(80));

  succeeded(await service("start"));
  Deno.kill(supervisorOf(await pidOf("web")), "SIGKILL");
  await crash("web");
  await eventually("the ending", async () => (await rowOf("web")).ended);
  assertMatch((await service("status")).stdout, /dead, ended at \S+ or earlier, with no superv/);
  assertEquals(logOf("web").match(/no supervisor/g).length, 1);
});

Deno.test("reload sends the signal, or runs the command with no more rights than the service", async () => {
  const rights = "id -un; echo $A; grep -E 'CapBnd|NoNewPrivs' /proc/self/status";
  await using _ = jails({
    signal: { reload_signal: "HUP", command: ECHOES_HUP },
    runs: {
      user: "daemon",
      env: ["A=b c"],
      reload_command: script(rights),
      command: script(`${rights}; sleep 99`),
    },
    fails: { reload_command: script("echo bad syntax >&2; exit 9"), command: ["sleep", "99"] },
    mute: { command: ["sleep", "99"] },
  });
  refused(await service("reload", "signal"), /not running/, 7);
  succeeded(await service("start"));

  succeeded(await service("reload", "signal"));
  succeeded(await service("unit", "signal", "--init=sysv", "--install"));
  await eventually("a reload", () => logOf("signal") === "reloaded\n");
  await sh("/etc/init.d/firedoor-signal reload");
  await eventually("another", () => logOf("signal") === "reloaded\nreloaded\n");

  assertMatch(logOf("runs"), /^daemon\nb c\n/);
  assertEquals(succeeded(await service("reload", "runs")), logOf("runs"));
  const failed = await service("reload", "fails");
  assertMatch(`${failed.status} ${failed.stderr}`, /^1 bad syntax\n.*ended with status 9\n$/);
  refused(await service("reload", "mute"), /no reload_signal or reload_command/, 3);
  assertNotMatch(succeeded(await service("unit", "mute")), /ExecReload/);
});

Deno.test("logs follows a jail's output across the shipped rotation, and follows no link", async () => {
  await using _ = jails({
    talk: {
      reload_signal: "HUP",
      command: script(`echo a long first line; ${ECHOES_HUP.at(-1)}`),
    },
  });
  const path = "/var/log/firedoor/talk.log";
  refused(await service("logs", "talk"), /has not written/, 1);
  succeeded(await service("start"));
  assertEquals(succeeded(await service("logs", "talk")), "a long first line\n");

  await using follower = start(["firedoor-service", "logs", "talk", "--follow"]);
  const shows = (text) => eventually(() => follower.stdout, () => follower.stdout === text);
  await shows("a long first line\n");

  await sh(`install -m 644 /usr/local/share/firedoor/profiles/logrotate.conf /data/rotate
    logrotate --force --state /data/state /data/rotate; firedoor-service reload talk`);
  await shows("a long first line\nreloaded\n");
  assertEquals([await sh(`zcat ${path}.1.gz`), read(path)], ["a long first line\n", "reloaded\n"]);

  await sh(`firedoor-service stop; mv ${path} ${path}.old; firedoor-service start`);
  await shows("a long first line\nreloaded\na long first line\n");

  await sh(`ln -sf /etc/passwd ${path}`);
  refused(await service("logs", "talk"), /is a link/, 1);
});

Deno.test("restart brings a jail back after ever longer pauses, until it is stopped", async () => {
  put("/etc/greeting", "old\n");
  await using _ = jails({
    back: { restart: "on-failure", publish: [80], command: answering("back", 80) },
    done: { restart: "on-failure", command: ["sleep", "4"] },
    again: { restart: "always", command: ["sleep", "4"] },
    never: { restart: "always", command: ["false"] },
  });
  refused(await service("start"), /cannot start never/, 1);
  put("/etc/greeting", "new\n");

  for (const seconds of [1, 2]) {
    await crash("back");
    await eventually(() => logOf("back"), () => logOf("back").endsWith(`in ${seconds} s\nready\n`));
  }
  const answer = () => answers(within("outside"), `${HOST}:80`);
  await eventually("an answer", async () => await answer() === "back:80");
  assertEquals(succeeded(await run([...inside("back"), "cat", "/etc/greeting"])), "new\n");

  await eventually("a restart", () => /status 0; it starts again/.test(logOf("again")));
  await eventually("an end", async () => await states("done") === "done stopped");
  assertMatch(logOf("never"), /^firedoor-service: never ended at \S+ with status 1\n$/);

  const supervisor = supervisorOf(await pidOf("back"));
  await crash("back");
  await eventually("the pause", async () => (await rowOf("back")).restartsAt);
  succeeded(await service("stop", "back"));
  assertEquals(await states("back"), "back stopped");
  assert(!processes().some(({ pid }) => pid === supervisor));
});

Deno.test("jails start and stop together, but for those that wait, and log nothing of it", async () => {
  await sh("mkdir -m 777 /srv/meet");
  // Neither of two that meet gets past its start, or its stop, without the other.
  const meeting = (own, other, rest = {}) => ({
    writable: ["/srv/meet"],
    forks: true,
    command: script(`cd /srv/meet; echo start ${own} >> order
      meet() { touch $1-${own}; until [ -e $1-${other} ]; do sleep 0.1; done; }
      meet start
      setsid sh -c "trap 'touch stop-${own}' TERM
        until [ -e stop-${own} -a -e stop-${other} ]; do sleep 0.1; done
        echo stop ${own} >> order" 2> /dev/null &`),
    ...rest,
  });
  await using _ = jails({
    late: meeting("late", "late", { after: ["one", "two"] }),
    one: meeting("one", "two", { publish: [81] }),
    two: meeting("two", "one", { publish: [82] }),
    broken: { command: ["false"] },
    waits: { after: ["broken"], command: ["sleep", "99"] },
  });
  refused(await service("start"), /cannot start broken/, 1);
  assertEquals(await states("late", "waits"), "late running, waits stopped");

  succeeded(await service("stop"));
  assertMatch(
    read("/srv/meet/order"),
    /^(start (one|two)\n){2}start late\nstop late\n(stop (one|two)\n){2}$/,
  );
  assertEquals(["one", "two", "late"].map(logOf), ["", "", ""]);
});

Deno.test("jails that the release has started are taken over as they run", async () => {
  const released = `${await installRelease()}/bin/firedoor-service`;
  await using _ = jails({
    old: { publish: [80], command: answering("old", 80) },
    elder: { after: ["old"], command: ECHOES_HUP },
  });
  await sh(`${released} start; ${released} unit elder --init=sysv --install`);
  const before = await sh(`${released} status`);
  assertEquals(succeeded(await service("status")), before);

  put(CONFIG, `${read(CONFIG)}reload_signal = "HUP"\n`);
  const b = put("/data/b.toml", `${BRIDGE}[jail.b]\nip = "10.10.20.2"\ncommand = ["true"]`);
  await sh(`firedoor-net up; firedoor-net status; firedoor-service start
    firedoor-service stop --config ${b}; firedoor-service reload elder`);
  await eventually(
    "a reload",
    async () => (await service("logs", "elder")).stdout === "reloaded\n",
  );
  assertEquals(succeeded(await service("status", "--config", CONFIG)), before);
  assertEquals(await answers(within("outside"), `${HOST}:80`), "old:80");

  edit("20.11", "20.12");
  assertMatch((await rowOf("elder")).needsRestart, /from 10.10.20.11 to 10.10.20.12/);
  succeeded(await service("restart", "elder"));
  assertMatch(await sh("/etc/init.d/firedoor-elder status"), /^elder: running, process \d+\n$/);

  succeeded(await service("stop", "--config", CONFIG));
  assertEquals(await states(), "old stopped, elder stopped");
  assert(await isRefused(80));
});
