import { assert, assertEquals, assertMatch } from "@std/assert";
import { exists, firejailConfig, put } from "../rig/files.ts";
import {
  answering,
  answers,
  CONFIG,
  HOST,
  installLighttpd,
  OUTSIDE,
  serve,
  surroundings,
  within,
} from "../rig/network.ts";
import { eventually, processes, run, sh, start, succeeded } from "../rig/process.ts";
import { below, inside, jails, pidOf, script, service } from "../rig/service.ts";
import { refused, throwawayUser } from "../rig/user.ts";

await surroundings();
await installLighttpd();

Deno.test("the lighttpd example serves a page to the outside, with three capabilities and a log that stays", async () => {
  await using _ = jails(Deno.readTextFileSync("profiles/jails-lighttpd.toml"));
  assertEquals(await service("status"), { status: 3, stdout: "www: stopped\n", stderr: "" });
  for (const _ of [1, 2]) {
    assertEquals(await service("start"), { status: 0, stdout: "", stderr: "" });
  }
  assertEquals(
    succeeded(await run([...within("outside"), "curl", "-sm5", `http://${HOST}/`])),
    "hello\n",
  );
  const server = below(await pidOf("www")).find(({ name }) => name === "lighttpd");
  const [SETGID, SETUID, NET_BIND_SERVICE] = [6, 7, 10];
  const bounds = /CapBnd:\s+(\w+)/.exec(Deno.readTextFileSync(`/proc/${server.pid}/status`))[1];
  assertEquals(parseInt(bounds, 16), 1 << SETGID | 1 << SETUID | 1 << NET_BIND_SERVICE);
  await sh("firedoor-net down; firedoor-net up");
  assertEquals(succeeded(await run(["curl", "-sm5", "http://localhost/"])), "hello\n");
  for (const _ of [1, 2]) succeeded(await service("stop", "www"));
  assert(!exists(`/proc/${server.pid}`));
  assertMatch(Deno.readTextFileSync("/var/log/lighttpd/error.log"), /server stopped/);
});

Deno.test("a jail writes only where it may, as its user, and sees no secret or socket of the host", async () => {
  await sh(
    "install -d -o daemon /srv/app /data/other /var/log/app /var/log/other /run/app; touch /run/host.sock",
  );
  const probe =
    `id -un; echo $A; for each in /srv/app /data/other /var/log/app /var/log/other /run/app /tmp; do touch $each/x && echo $each; done
    ls /run/host.sock; getent hosts root; exec "$@"`;
  await using _ = jails({
    app: {
      user: "daemon",
      env: ["A=b c"],
      publish: [80],
      writable: ["/srv/app", "/var/log/app", "/run/app"],
      log: "/data/app.log",
      command: [...script(`exec 2> /dev/null; ${probe}`), "sh", ...answering("app", 80)],
    },
    root: {
      command: script(
        "exec 2> /dev/null; cat /etc/shadow; ls /home; touch /etc/x /data/x /usr/x; echo 1 > /proc/sys/vm/drop_caches || echo refused; sleep 99",
      ),
    },
  });
  succeeded(await service("start"));
  assertMatch(
    Deno.readTextFileSync("/data/app.log"),
    /^daemon\nb c\n\/srv\/app\n\/var\/log\/app\n\/run\/app\n\/tmp\n10.10.20.11 +root\nready\n$/,
  );
  assertEquals(Deno.readTextFileSync("/var/log/firedoor/root.log"), "refused\n");
  assertEquals(
    ["/srv/app/x", "/var/log/app/x", "/run/app/x", "/tmp/x", "/etc/x", "/data/x"].map(exists),
    [
      true,
      true,
      true,
      false,
      false,
      false,
    ],
  );
  assertEquals(await answers(within("outside"), `${HOST}:80`), "app:80");
});

Deno.test("the password hashes stay hidden when the host replaces their file, and a folder in /etc stays real", async () => {
  put("/etc/app/setting", "old\n");
  await using _ = jails({ app: { writable: ["/etc/app"], command: answering("app", 80) } });
  await sh(
    "firedoor-service start; useradd newcomer; grep newcomer /etc/shadow; echo new > /etc/app/setting",
  );

  const probe = script(
    "cat /etc/shadow /etc/gshadow /etc/app/setting 2> /dev/null; touch /etc/app/written",
  );
  assertEquals(succeeded(await run([...inside("app"), ...probe])), "new\n");
  assert(exists("/etc/app/written"));
});

Deno.test("what a profile lets a jail write in /etc reaches the host", async () => {
  const under = (name, line) => put(`/data/${name}.profile`, `${line}\n`);
  put("/etc/counter", "old\n");
  await using _ = jails({
    one: {
      profile: under("one", "read-write /etc/counter"),
      internet: true,
      command: answering("one", 80),
    },
    all: { profile: under("all", "read-write /etc"), command: answering("all", 80) },
  });
  succeeded(await service("start"));

  succeeded(await run([...inside("one"), ...script("echo one > /etc/counter")]));
  succeeded(await run([...inside("all"), ...script("echo all > /etc/fresh")]));
  assertEquals(await sh("cat /etc/counter /etc/fresh"), "one\nall\n");
});

Deno.test("a jail starts though a file in /etc goes at that moment", async () => {
  put("/etc/fleeting.lock", "");
  put("/usr/local/bin/cp", `#!/bin/sh\nrm -f /etc/fleeting.lock; exec /usr/bin/cp "$@"\n`);
  await using _cp = { [Symbol.asyncDispose]: () => sh("rm /usr/local/bin/cp") };
  await using _ = jails({ app: { command: answering("app", 80) } });
  succeeded(await service("start"));
  assert(!exists("/etc/fleeting.lock"));
});

Deno.test("jails start in order, keep to reach, DNS and their filters, and one's stop disturbs no other", async () => {
  put("/etc/resolv.conf", "nameserver 127.0.0.53\n");
  await using _outside = await serve("outside", 80);
  await using _ = jails({
    www: {
      after: ["db"],
      reach: ["db:5432"],
      internet: true,
      publish: [80],
      command: answering("www", 80),
    },
    db: { command: answering("db", 5432) },
    shut: { internet: true, netfilter: "closed", publish: [81], command: answering("shut", 81) },
  });
  succeeded(await service("start", "www"));
  assertMatch((await service("status")).stdout, /^db: running.*\nwww: running.*\nshut: stopped\n$/);
  succeeded(await service("start"));
  const targets = ["db:5432", `${OUTSIDE}:80`, `${HOST}:80`, `${HOST}:81`];
  assertEquals(await answers(inside("www"), ...targets), "db:5432 outside:80 www:80 -");
  assertEquals(await answers(inside("shut"), ...targets), "- - - -");
  assertMatch(
    succeeded(await run([...inside("www"), "cat", "/etc/resolv.conf"])),
    /^nameserver 10.10.20.1$/m,
  );
  const [www, db] = [await pidOf("www"), await pidOf("db")];
  await sh("firedoor-service stop shut; firedoor-service restart db");
  assertEquals([await pidOf("www"), await pidOf("db") === db], [www, false]);
  assertEquals(await answers(inside("www"), "db:5432"), "db:5432");
  assertEquals(
    succeeded(await run(["firedoor-service", "shell", "db"], { input: "hostname" })),
    "db\n",
  );
});

Deno.test("start fails with the last output of a service that dies at once", async () => {
  await using _ = jails({
    bad: { command: script("echo one; sleep 0.3; echo 'no such config' >&2; exit 3") },
    daemon: { command: script("setsid sleep 99 &") },
    late: { forks: true, command: script("sleep 1.5; echo failed; exit 2") },
  });
  assertMatch(
    (await service("start", "bad")).stderr,
    /status 3\n {2}\| one\n {2}\| no such config\n/,
  );
  const dead = await service("status", "bad");
  assertMatch(`${dead.status} ${dead.stdout}`, /^1 bad: dead, ended at \S+ with status 3\n$/);
  refused(await service("start", "daemon"), /set forks = true/, 1);
  assertMatch((await service("start", "late")).stderr, /status 2\n {2}\| failed\n/);
});

Deno.test("stop kills a daemon that ignores TERM, also after its supervisor and its config are gone", async () => {
  await using _ = jails({
    hard: {
      forks: true,
      stop_timeout: 1,
      command: script(`setsid sh -c "trap '' TERM; while :; do sleep 0.1; done" &`),
    },
  });
  for (const isOrphan of [false, true]) {
    succeeded(await service("start"));
    const pid = await pidOf("hard");
    const all = below(pid).map((each) => each.pid);
    if (isOrphan) Deno.kill(processes().find((each) => each.pid === pid).parent, "SIGKILL");
    refused(await service("run", "hard"), /running already/, 1);
    if (isOrphan) Deno.renameSync(CONFIG, `${CONFIG}.away`);
    succeeded(await service("stop", `--config=${CONFIG}`));
    if (isOrphan) Deno.renameSync(`${CONFIG}.away`, CONFIG);
    assertEquals(processes().filter((each) => [pid, ...all].includes(each.pid)), []);
  }
});

Deno.test("run exits 0 after a clean stop, and not after a crash", async () => {
  await using _ = jails({
    one: { command: answering("one", 80) },
    two: { forks: true, command: script("setsid sleep 99 & echo ready") },
  });
  for (const [name, crashed] of [["one", 137], ["two", 1]]) {
    for (const end of ["TERM", "stop", "crash"]) {
      await using running = start(["firedoor-service", "run", name]);
      await eventually(() => running.stderr, async () => running.stdout && await pidOf(name));
      if (end === "TERM") running.kill();
      else if (end === "stop") succeeded(await service("stop", name));
      else {Deno.kill(
          below(await pidOf(name)).find((each) => /python|sleep/.test(each.name)).pid,
          "SIGKILL",
        );}
      assertEquals((await running.result).status, end === "crash" ? crashed : 0, `${name} ${end}`);
    }
  }
});

Deno.test("what cannot be had in full is refused with the line to change, and nothing starts", async () => {
  const cases = [
    [{ chroot: "/data" }, /add the line "chroot yes" to \/etc\/firejail\/firejail.config/],
    [{ user: "nobody-here" }, /no user "nobody-here"/],
    [
      { user: "daemon", profile: put("/data/a.profile", "caps.drop all") },
      /a.profile:1 .* takes setuid and setgid/,
    ],
    [{ profile: put("/data/b.profile", "net none") }, /b.profile:1 has "net none"/],
    [{ profile: "ligthtpd" }, /no profile "ligthtpd"/],
    [{ writable: ["/etc/firedoor"] }, /it is hidden: .*firedoor-server.inc:\d+/],
    [{ writable: ["/etc"], internet: true }, /cannot write to all of \/etc/],
    [{ writable: ["/gone"] }, /does not exist/],
    [{ command: ["gone"] }, /not installed/, 5],
  ];
  for (const [keys, pattern, status = 6] of cases) {
    jails({ a: { command: ["true"], ...keys } });
    refused(await service("start"), pattern, status);
  }
  using _ = firejailConfig("network no");
  refused(await service("start"), /line \d+ of \/etc\/firejail\/firejail.config forbids it/, 6);
  refused(await service("status", "b"), /no jail "b"/, 4);
  await using user = throwawayUser();
  refused(await user.run(["firedoor-service", "start"]), /only root/, 4);
  assert(!(await sh("ip link")).includes("br0"));
});

Deno.test("the init script starts, reports and stops, from a config with an awkward path", async () => {
  await using _ = jails({ www: { publish: [80], command: answering("www", 80) } });
  const config = put(`/data/Tom & Jerry's $x 100%.toml`, Deno.readTextFileSync(CONFIG));
  for (const _ of [1, 2]) {
    succeeded(await service("unit", "www", "--init=sysv", "--install", "--config", config));
  }
  const init = async (action) =>
    (await run(["/etc/init.d/firedoor-www", action], { clearEnv: true })).status;
  assertEquals([
    await init("status"),
    await init("start"),
    await init("try-restart"),
    await init("status"),
  ], [
    3,
    0,
    0,
    0,
  ]);
  assertEquals(await answers(within("outside"), `${HOST}:80`), "www:80");
  assertEquals([await init("stop"), await init("status"), await init("bogus")], [0, 3, 2]);
  assertEquals(
    await sh(
      "update-rc.d firedoor-www defaults; firedoor-service unit www --init sysv --uninstall; find /etc -name '*firedoor-www*'",
    ),
    "",
  );
  put("/etc/init.d/firedoor-www", "mine");
  refused(await service("unit", "www", "--init=sysv", "--install"), /has not written it/, 1);
});

Deno.test("a user gets a jail's status where /proc hides root's processes", async () => {
  await using _ = jails({ nap: { command: ["sleep", "99"] } });
  await using user = throwawayUser();
  const status = async () => (await user.run(["firedoor-service", "status"])).stdout;
  succeeded(await service("start"));
  await sh("mount -o remount,hidepid=2 /proc");
  try {
    assertMatch(await status(), /^nap: running/);
    await sh(`kill -KILL ${below(await pidOf("nap"))[0].pid}`);
    await eventually("the jail to be dead", async () => /^nap: dead, ended/.test(await status()));
  } finally {
    await sh("mount -o remount,hidepid=0 /proc");
  }
});
