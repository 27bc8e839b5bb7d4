// What a policy promises under every driver. The commands need only Debian's essential packages.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { checkDriver } from "./check_driver.ts";
import { exists, put } from "./files.ts";
import { eventually, run, sh, start, succeeded } from "./process.ts";
import { refused, throwawayUser } from "./user.ts";

const STUBBORN = `setsid sh -c "trap '' TERM; while :; do sleep 0.1; done" &
  trap '' TERM; echo ready; while :; do sleep 0.1; done`;
const PRIVILEGES = "grep -E '^(Cap(Inh|Prm|Eff|Bnd|Amb)|NoNewPrivs)' /proc/self/status | cut -f2";
const NO_PRIVILEGES = `${"0000000000000000\n".repeat(5)}1\n`;

/** Outside a sandbox, none of these is refused with EPERM: each works, or has a bad argument. */
const RISKY_CALLS = {
  add_key: { x86_64: 248, aarch64: 217, args: "0, 0, 0, 0, 0" },
  keyctl: { x86_64: 250, aarch64: 219, args: "9999" },
  io_setup: { x86_64: 206, aarch64: 0, args: "0, 0" },
  vmsplice: { x86_64: 278, aarch64: 75, args: "-1, 0, 1, 0" },
  unshare: { x86_64: 272, aarch64: 97, args: "0x10000000" },
};

/** A script that prints the names of those that are refused. */
const REFUSED_CALLS = Object.entries(RISKY_CALLS).map(([name, call]) => {
  const isRefused = `syscall(${call[Deno.build.arch]}, ${call.args}) < 0 && $! == 1`;
  return `perl -e 'print "${name} " if ${isRefused}'`;
}).join("; ");

/** A script that sends a request to a port on loopback, and prints the last line of the answer. */
const request = (port, target = "/") =>
  `bash -c 'exec 3<> /dev/tcp/127.0.0.1/'${port}'; printf "GET ${target} HTTP/1.0\\r\\n\\r\\n" >&3
    tail -n1 <&3'`;

const serve = () =>
  Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => new Response("net\n"));

const workDirs = () => sh("find /tmp -maxdepth 1 -name 'firedoor-run-*'");

/**
 * Declares the tests for one driver.
 *
 * - `options` choose it.
 * - `newUser` makes an account that can use it.
 * - `refusals` has a pattern for each option that it cannot honour on this machine.
 * - `cannotSpell` has the awkward file names that it refuses.
 * - `leftovers` gives what remains of a user's runs.
 */
export function policyTests(
  {
    options,
    newUser = throwawayUser,
    refusals = {},
    cannotSpell = [],
    leftovers = (user) => user.processes(),
  },
) {
  const command = ["firedoor-run", ...options];
  const argv = (
    more,
    script,
  ) => [...command, ...more.split(" ").filter(Boolean), "sh", "-c", script];
  const json = async (who, more, script) => {
    const { stdout, stderr } = await who.run(argv(`--json ${more}`, script));
    assert(stdout !== "", stderr);
    return JSON.parse(stdout);
  };

  /** A test of an option, such as `--memory 1G`, which the driver either honours or refuses. */
  function optionTest(option, promise, test) {
    const [name] = option.split(" ");
    const refusal = refusals[name];
    Deno.test(`${name} ${refusal ? "is refused with the cause" : promise}`, async () => {
      await using user = await newUser();
      const who = name === "--user" ? { run } : user;
      if (refusal) refused(await who.run(argv(option, "echo ran")), refusal);
      else await test(user);
    });
  }

  Deno.test("by default there is no network, no file of the user's or root's, and a fresh folder that goes", async () => {
    await using user = await newUser({ secret: "mine", "/tmp/note": "mine", "/data/note": "mine" });
    put("/root/secret", "mine");
    await using server = serve();
    const look = `cat ~/secret /tmp/note /data/note; ${request(server.addr.port)}
      echo $TOKEN; head -c4 /etc/shadow`;
    const work = "stat -c %a .; ls -A; mkdir -p a/b; cp /bin/true a; a/true && chmod 0 a/b a";

    for (const who of [user, { run }]) {
      const output = async (words) => (await who.run(words, { env: { TOKEN: "set" } })).stdout;
      assertMatch(await output(["sh", "-c", look]), /^minemineminenet\nset\n/);
      assertEquals(await output(argv("", look)), "\n");
      assertEquals(await output(argv("--net", look)), "net\n\n");

      const result = await who.run(argv("", `${work}; echo err >&2; exit 1`));
      assertEquals(result, { status: 1, stdout: "700\n", stderr: "err\n" });
    }
    assertEquals(await workDirs(), "");
  });

  Deno.test("there are no capabilities, no new privileges and no risky system calls", async () => {
    await using user = await newUser();
    const all = Object.keys(RISKY_CALLS).map((name) => `${name} `).join("");
    for (const who of [user, { run }]) {
      assertEquals(succeeded(await who.run(["sh", "-c", REFUSED_CALLS])), "");
      const output = succeeded(await who.run(argv("", `${PRIVILEGES}; ${REFUSED_CALLS}`)));
      assertEquals(output, NO_PRIVILEGES + all);
    }
  });

  Deno.test("only the throwaway folders are writable, and no outside process or descriptor shows", async () => {
    await using user = await newUser({ secret: "mine" });
    await using _outsider = user.start(["sleep", "4321"]);
    const script = `for folder in / /etc /usr /tmp ~ ~/.config ~/.local $TMPDIR /dev/shm
      do touch $folder/new 2> /dev/null && echo $folder; done
      test -w /proc/sys/kernel/core_pattern && echo settings
      grep -ls '432[1]' /proc/[0-9]*/cmdline; ls /proc/$$/fd`;

    for (const [who, home] of [[user, user.home], [{ run }, "/root"]]) {
      const withDescriptor = [
        "bash",
        "-c",
        'exec "$@" 7< ~ 15< ~ 30< ~',
        "sh",
        ...argv("", script),
      ];
      const writable = [`${home}/.config`, `${home}/.local`, `${home}/.cache`, "/dev/shm"];
      const lines = succeeded(await who.run(withDescriptor)).trimEnd().split("\n");
      assertEquals(lines, [...writable, "0", "1", "2"]);
    }
    assertEquals([exists(user.path(".config/new")), exists("/dev/shm/new")], [false, false]);
  });

  Deno.test("grants are at their real paths, the deepest holds, and what is written is the caller's", async () => {
    await using user = await newUser({
      "in/a": "a",
      "in/out/.keep": "",
      other: "b",
      "w/ro/c": "c",
    });
    await user.sh("ln -s in link");
    const grants = "--read link --write in/out --write w --read w/ro --write made --cwd in/out";
    const script =
      `cat ~/link/a ~/other ~/w/ro/c; touch ~/in/x ~/w/ro/x ~/w/new new; echo a > ~/made`;

    assertEquals((await user.run(argv(grants, script))).stdout, "ac");
    assertEquals(["in/x", "w/ro/x"].map(user.path).filter(exists), []);
    assertEquals(await user.sh("stat -c %U in/out/new w/new made | uniq"), `${user.name}\n`);

    refused(await user.run(argv("--read gone", "true")), /no such file/);
    refused(await user.run(argv("--write /etc", "true")), /stay read-only/);
    refused(await user.run(argv("--write /srv", "true")), /may not write/);
    for (const path of ["/", "/proc/1", "/dev", "/run", user.runtimeDir]) {
      refused(await user.run(argv(`--read ${path}`, "true")), /cannot show/);
    }
  });

  Deno.test("a grant shows that file alone, whatever it is called", async () => {
    const names = ["Tom & Jerry", "a,b:c=d", `"q" 'q'`, "-x", "*", "a..b", "$(id)", "a\\b", "ü\nn"];
    const files = Object.fromEntries(names.map((name) => [`in/${name}`, name]));
    await using user = await newUser({ ...files, "in/left out": "secret" });
    const show = (some) => {
      const paths = some.map((name) => user.path(`in/${name}`));
      const cat = ["sh", "-c", 'cat "$@"; ! cat ~/in/left*', "sh", ...paths];
      return user.run([...command, ...paths.map((path) => `--read=${path}`), ...cat]);
    };

    const spellable = names.filter((name) => !cannotSpell.includes(name));
    assertEquals(succeeded(await show(spellable)), spellable.join(""));
    for (const name of cannotSpell) refused(await show([name]), /cannot show/);
  });

  Deno.test("input, arguments and variables arrive unchanged, and the ending is told", async () => {
    await using user = await newUser({ plain: "", job: '#!/bin/sh\ncat; echo "$A" $# "$1$2"' });
    await user.sh("chmod +x job");
    const many = Array.from({ length: 10_000 }, (_, index) => `${index}`);
    const words = [...command, "--env", "A=a 'b'\n=c", "./job", "", "$(id) --net", ...many];
    const output = succeeded(await user.run(words, { input: "in\n" }));
    assertEquals(output, "in\na 'b'\n=c 10002 $(id) --net\n");

    const endings = {
      "exit 125": [125, null],
      "exit 137": [137, null],
      "kill -9 $$": [null, "SIGKILL"],
    };
    for (const [script, ending] of Object.entries(endings)) {
      const { exitCode, signal } = await json(user, "", script);
      assertEquals([exitCode, signal], ending);
    }
    refused(await user.run([...command, "gone"]), /"gone"/, 127);
    refused(await user.run([...command, "./plain"]), /not executable/, 126);
  });

  Deno.test("nothing is left after a timeout or an exit, and TERM comes before KILL", async () => {
    await using user = await newUser();
    const { status } = await user.run(argv("--timeout 0.3 --kill-after 0.2", STUBBORN));
    assertEquals([status, await leftovers(user), await workDirs()], [124, [], ""]);

    const tidy = `trap "sleep 0.3; echo bye; exit" TERM; while :; do sleep 0.1; done`;
    const polite = await json(
      user,
      "--idle-timeout 0.4 --kill-after 1m",
      `setsid sh -c '${tidy}' & sleep 99`,
    );
    assertEquals([polite.timedOut, polite.signal, polite.stdout], ["idle", "SIGTERM", "bye\n"]);

    succeeded(await user.run(argv("", "setsid sleep 99 &")));
    assertEquals(await leftovers(user), []);
  });

  Deno.test("signals reach the command, a lock holds, and killing firedoor-run leaves nothing", async () => {
    await using user = await newUser();
    for (const signal of ["INT", "USR1", "KILL"]) {
      const trapping = `trap 'exit 7' ${signal}; echo ready; while :; do sleep 0.1; done`;
      await using running = user.start(argv("--lock job", signal === "KILL" ? STUBBORN : trapping));
      await eventually("the command", () => running.stdout);
      refused(await user.run(argv("--lock job", "true")), /holds the lock/);

      running.kill(`SIG${signal}`);
      assertEquals((await running.result).status, signal === "KILL" ? 137 : 7, signal);
      await eventually("all to end", async () => (await leftovers(user)).length === 0);
      await eventually("the folder to go", async () => await workDirs() === "");
    }
  });

  optionTest("--memory 64M", "limits a process", async (user) => {
    const allocate = `perl -e '"x" x shift' 100000000`;
    assertEquals((await json(user, "--memory 1G", allocate)).exitCode, 0);
    assertEquals((await json(user, "--memory 64M", allocate)).exitCode, 1);
  });

  optionTest("--cpu-time 1", "ends a busy process", async (user) => {
    assertEquals((await json(user, "--cpu-time 1", "while :; do :; done")).signal, "SIGKILL");
  });

  optionTest("--file-size 4k", "cuts a file short", async (user) => {
    const script = "(head -c 9999 /dev/zero > a) 2> /dev/null; wc -c < a";
    assertEquals((await json(user, "--file-size 4k", script)).stdout, "4096\n");
  });

  optionTest("--processes 4", "counts the command's own", async (user) => {
    await using _others = user.start(["sh", "-c", "for n in 1 2 3 4 5; do sleep 30 & done; wait"]);
    const script = "for n in 1 2 3 4 5; do sleep 9 & echo $n; done";
    assertEquals((await json(user, "--processes 4", script)).stdout, "1\n2\n3\n");
  });

  optionTest("--total-memory 32M", "ends a command that uses more", async (user) => {
    const fill = (size) => `head -c ${size} /dev/zero > $TMPDIR/a; sleep 0.6`;
    const small = await json(user, "--total-memory 32M", fill("4M"));
    assertEquals([small.outOfMemory, small.exitCode], [false, 0]);
    assertEquals((await json(user, "--total-memory 32M", fill("64M"))).outOfMemory, true);

    // The run ends with the command, and does not sit out the time before KILL.
    const stopped = argv("--total-memory 32M --timeout 0.3 --kill-after 1h", "sleep 99");
    assertEquals((await user.run(stopped, { timeout: 30_000 })).status, 124);
  });

  optionTest("--tmp", "gives a private /tmp that keeps to its size", async (user) => {
    user.write({ "/tmp/shown": "shown", "/tmp/hidden": "hidden" });
    const script = "echo $TMPDIR > /tmp/new; cat /tmp/shown /tmp/hidden /tmp/new";
    assertEquals((await json(user, "--tmp --read /tmp/shown", script)).stdout, "shown/tmp\n");
    assert(!exists("/tmp/new"));

    for (const who of [user, { run }]) {
      const full = await json(
        who,
        "--tmp --tmp-size 4M",
        "head -c 9M /dev/zero > /tmp/a && sleep 9",
      );
      assert(full.tmpOverflowed || /No space left/.test(full.stderr), JSON.stringify(full));
    }
  });

  optionTest("--allow-host example.org", "opens that host alone", async (user) => {
    await using allowed = serve();
    await using other = serve();
    const viaProxy = ({ addr }) => request("${http_proxy##*:}", `http://127.0.0.1:${addr.port}/`);
    const script = [viaProxy(allowed), viaProxy(other), request(other.addr.port)].join("; ");

    const { stdout, refusedHosts } = await json(
      user,
      `--allow-host 127.0.0.1:${allowed.addr.port}`,
      script,
    );
    assertEquals([stdout.match(/^net$/gm), refusedHosts.length], [["net"], 1]);
  });

  optionTest("--explain", "names the grant that is missing", async (user) => {
    user.write({ notes: "text" });
    const { blocked } = await json(user, "--explain", "cat ~/notes");
    assertEquals(blocked.map(({ options }) => options), [["--read", user.path("notes")]]);
  });

  Deno.test("the result names what was thrown away", async () => {
    await using user = await newUser();
    const { discarded } = await json(user, "", "touch lost ~/.config/rc");
    assertEquals(discarded, ["lost", user.path(".config/rc")]);
  });

  optionTest("--user nobody", "runs as that account, with nothing of root's", async (user) => {
    user.write({ secret: "mine", "out/.keep": "" });
    const script = `id -u; ${PRIVILEGES}; cat ~/secret /etc/shadow; touch a $TMPDIR/a ~/out/new`;
    const output = succeeded(
      await run(argv(`--user ${user.name} --write ${user.home}/out`, script)),
    );
    assertEquals(output, `${user.uid}\n${NO_PRIVILEGES}`);
    assertEquals(await user.sh("stat -c %U out/new"), `${user.name}\n`);

    await using killed = start(argv(`--user ${user.name}`, STUBBORN));
    await eventually("the command", () => killed.stdout);
    killed.kill("SIGKILL");
    await eventually("all to end", async () => (await leftovers(user)).length === 0);
    await eventually("the folder to go", async () => await workDirs() === "");
  });

  Deno.test("firedoor-check finds that every promise holds, and leaves nothing", async () => {
    await using user = await newUser();
    for (const who of [user, { run }]) {
      const { ok, text } = await checkDriver(who, options);
      assert(ok, text);
    }
    const canaries = await sh(`find ${user.home} /root /tmp /dev/shm -name '.firedoor-check-*'`);
    assertEquals([canaries, await leftovers(user)], ["", []]);
  });

  Deno.test("--dry-run prints the command, and starts nothing", async () => {
    await using user = await newUser({ "out/.keep": "" });
    assertMatch(
      succeeded(await user.run(argv("--dry-run --write out", "touch ~/out/ran"))),
      /out\/ran/,
    );
    assertEquals([exists(user.path("out/ran")), await workDirs()], [false, ""]);
  });
}
