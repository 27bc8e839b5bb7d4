import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { Failure, runUnderPolicy } from "../../lib/mod.ts";
import { exists, put } from "../rig/files.ts";
import { unpack } from "../rig/network.ts";
import { eventually, run, sh, sleep, start, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const argv = (
  options,
  script,
) => ["firedoor-run", ...options.split(" ").filter(Boolean), "sh", "-c", script];
const json = async (user, options, script) =>
  JSON.parse((await user.run(argv(`--json ${options}`, script))).stdout);
const workDirs = () => sh("find /tmp -maxdepth 1 -name 'firedoor-run-*'");
const STUBBORN =
  `setsid sh -c "trap '' TERM; while :; do sleep 0.1; done" & trap '' TERM; echo ready; while :; do sleep 0.1; done`;

Deno.test("by default there is no network, no file of the user's or root's, and a fresh folder that goes", async () => {
  await using user = throwawayUser({ secret: "mine", "/tmp/note": "mine", "/data/note": "mine" });
  put("/root/secret", "mine");
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response("net"),
  );
  const look =
    `cat ~/secret /tmp/note /data/note; curl -s 127.0.0.1:${server.addr.port}; echo $TOKEN; head -c4 /etc/shadow`;
  for (const who of [user, { run }]) {
    const call = (words) => who.run(words, { env: { TOKEN: "set" } });
    assertMatch((await call(["sh", "-c", look])).stdout, /^mineminemine(?:net)set\n/);
    assertEquals((await call(argv("", look))).stdout, "\n");
    assertEquals((await call(argv("--net", look))).stdout, "net\n");
    const script =
      "stat -c %a .; ls -A; mkdir -p a/b; cp /bin/true a; a/true && chmod 0 a/b a; echo err >&2; exit 1";
    assertEquals(await call(argv("", script)), { status: 1, stdout: "700\n", stderr: "err\n" });
  }
  assertEquals(await workDirs(), "");
});

Deno.test("--read and --write show paths where they are, through links, and whole top folders too", async () => {
  await using user = throwawayUser({
    "in/Tom & Jerry": "a",
    "out/.keep": "",
    "other": "b",
    "/var/log/app/log": "c",
    "/data/d": "d",
    "a..b": "",
    "bin/job": "#!/bin/sh\necho job",
  });
  await user.sh("ln -s in link");
  const script =
    `cat ~/in/* ~/other /var/log/app/log /data/d; touch ~/in/x /data/x /tmp/x ~/x; echo made > ~/out/new`;
  assertEquals(
    (await user.run(argv("--read link --write out --read /var/log/app --read /data", script)))
      .stdout,
    "acd",
  );
  assertEquals([
    user.read("out/new"),
    ...["in/x", "/data/x", "/tmp/x", "x"].map(user.path).filter(exists),
  ], ["made\n"]);
  assertEquals(
    succeeded(
      await user.run(
        argv(
          "--read . --write out --cwd out",
          "cat ../other; ! touch ../x; ! touch ../.config/x; touch y",
        ),
      ),
    ),
    "b",
  );
  assert(exists(user.path("out/y")) && !exists(user.path("x")));
  assertMatch(
    succeeded(await user.run(argv("--base-dir out", "pwd; ls ~/out | wc -l"))),
    /\/out\/firedoor-run-\S+\n1\n/,
  );
  assertEquals(await user.sh("ls out; firedoor-run bin/job"), "new\ny\njob\n");
  const cases = {
    "--read gone": /no such file/,
    "--read a..b": /no way to spell/,
    "--write /etc": /stay read-only/,
    "--read /proc/1": /covers/,
    "--read /var": /top-level/,
    "--cwd in": /no folder within/,
    "--base-dir /usr": /cannot create/,
  };
  for (const [options, pattern] of Object.entries(cases)) {
    refused(await user.run(argv(options, "echo ran")), pattern);
  }
});

Deno.test("a file on standard input can be read and not changed", async () => {
  await using user = throwawayUser({ in: "text" });
  assertEquals(
    await user.sh(
      `firedoor-run sh -c 'cat; echo x 2> /dev/null >> /dev/stdin' < in; echo pipe | firedoor-run cat; cat in`,
    ),
    "textpipe\ntext",
  );
});

Deno.test("--inherit-env drops hooks and credentials, and --env sets whatever it names", async () => {
  await using user = throwawayUser();
  const withheld =
    "LD_LIBRARY_PATH NODE_OPTIONS PYTHONPATH BASH_ENV AWS_ACCESS_KEY_ID GITHUB_TOKEN SSH_AUTH_SOCK PGPASSWORD OPENAI_API_KEY"
      .split(" ");
  const env = {
    ...Object.fromEntries(withheld.map((name) => [name, "mark"])),
    DATABASE_URL: "pg://u:mark@h/db",
    COLOUR: "mark",
    KEYBOARD: "mark",
  };
  const marked = async (options) =>
    succeeded(await user.run(argv(options, "env | grep mark | sort"), { env }));
  assertEquals(await marked("--inherit-env"), "COLOUR=mark\nKEYBOARD=mark\n");
  assertEquals(
    await marked("--env GITHUB_TOKEN --env LD_LIBRARY_PATH --env A=mark=1 --env UNSET"),
    "A=mark=1\nGITHUB_TOKEN=mark\nLD_LIBRARY_PATH=mark\n",
  );
});

Deno.test("a timeout leaves nothing of a command that forks, detaches and ignores TERM", async () => {
  await using user = throwawayUser();
  const { status, stderr } = await user.run(argv("--timeout 0.3 --kill-after 0.2s", STUBBORN));
  assertEquals([status, user.processes(), await workDirs()], [124, [], ""]);
  assertMatch(stderr, /^firedoor-run: the command was ended after 0.3$/m);
  const polite = await json(
    user,
    "--timeout 300ms --kill-after 1m",
    `setsid sh -c 'trap "sleep 0.3; echo bye; exit" TERM; while :; do sleep 0.1; done' & sleep 99`,
  );
  assertEquals([polite.timedOut, polite.signal, polite.stdout], ["wall", "SIGTERM", "bye\n"]);
  succeeded(await user.run(argv("", "setsid sleep 99 &")));
  assertEquals(user.processes(), []);
});

Deno.test("--idle-timeout counts from the last output, and not while a reader keeps the command waiting", async () => {
  await using user = throwawayUser();
  const { status, stdout } = await user.run(
    argv("--idle-timeout 1.5s", "for n in 1 2 3 4 5; do echo $n; sleep 0.5; done; sleep 99"),
  );
  assertEquals([status, stdout], [124, "1\n2\n3\n4\n5\n"]);
  assertEquals((await json(user, "--idle-timeout .2", "sleep 99")).timedOut, "idle");
  assertEquals(
    await user.sh(
      "firedoor-run --idle-timeout 1 head -c 9000000 /dev/zero | (sleep 2; wc -c); firedoor-run --idle-timeout 9 yes | head -1",
    ),
    "9000000\ny\n",
  );
});

Deno.test("each limit holds, and a useless one is refused", async () => {
  await using user = throwawayUser();
  const allocate = "/usr/bin/python3 -c 'bytearray(200 << 20)'";
  assertEquals([
    (await json(user, "--memory 1g", allocate)).exitCode,
    (await json(user, "--memory 128M", allocate)).exitCode,
  ], [0, 1]);
  assertEquals((await json(user, "--cpu-time 1", "while :; do :; done")).signal, "SIGKILL");
  assertEquals(
    (await json(user, "--file-size 4k", "(head -c 9999 /dev/zero > a) 2> /dev/null; wc -c < a"))
      .stdout,
    "4096\n",
  );
  await using _others = user.start([
    "sh",
    "-c",
    "for n in 1 2 3 4 5 6 7 8; do sleep 30 & done; wait",
  ]);
  assertEquals(
    (await json(user, "--processes 4", "for n in 1 2 3 4 5; do sleep 9 & echo $n; done")).stdout,
    "1\n2\n3\n",
  );
  for (
    const options of [
      "--memory 256",
      "--memory=-1G",
      "--memory 1X",
      "--timeout 0",
      "--timeout 99d",
      "--timeout soon",
      "--cpu-time 0.5",
      "--file-size 0",
      "--processes 0",
      "--processes 1.5",
      "--json --max-output 1G",
      "--lock ../a",
    ]
  ) {
    refused(await user.run(argv(options, "echo ran")), /takes|must be|a name has/);
  }
  refused(await run(argv("--processes 9", "true")), /exempts root/);
});

Deno.test("--json keeps each stream's end, and tells a signal from a status", async () => {
  await using user = throwawayUser();
  const { durationMs, ...result } = await json(
    user,
    "--max-output 1k",
    "seq 100000; printf 'é\\377' >&2; exit 137",
  );
  const stdout = (await sh("seq 100000")).slice(-1024);
  assertEquals(result, {
    exitCode: 137,
    signal: null,
    timedOut: false,
    stdout,
    stderr: "é\ufffd",
    stdoutTruncated: true,
    stderrTruncated: false,
    discarded: [],
  });
  assert(Number.isInteger(durationMs));
  const killed = await json(user, "", "kill -SEGV $$");
  assertEquals([killed.exitCode, killed.signal, killed.stderr], [null, "SIGSEGV", ""]);
});

Deno.test("firejail's messages stay out of the output, and its failure is not the command's", async () => {
  await using user = throwawayUser({ plain: "" });
  const wrapper = (body) => {
    const path = put(
      "/data/bin/firejail",
      `#!/bin/sh\n[ "$1" = --version ] || { echo noise; echo noise >&2; ${body}; }\nexec /usr/bin/firejail "$@"`,
    );
    Deno.chmodSync(path, 0o4755);
    return { env: { FIREJAIL_BIN: path } };
  };
  assertEquals(await user.run(argv("", "echo out; exit 1"), wrapper(":")), {
    status: 1,
    stdout: "out\n",
    stderr: "",
  });
  refused(
    await user.run(argv("", "echo out"), wrapper("exit 1")),
    /firejail ended with status 1, saying "noise"/,
  );
  refused(await user.run(["firedoor-run", "gone"]), /not installed/, 127);
  refused(await user.run(["firedoor-run", "./plain"]), /not executable/, 126);
  assertEquals(
    await user.sh("firedoor-run printf '[%s]' '' --net '$(id)' $(seq 300) | head -c 19"),
    "[][--net][$(id)][1]",
  );
});

Deno.test("a run that is stopped while firejail fails reports that failure, and no signal", async () => {
  await using user = throwawayUser();
  const failing = put(
    "/data/failing/firejail",
    `#!/bin/sh\n[ "$1" != --version ] || exec /usr/bin/firejail "$@"
    touch ${user.home}/building; sleep 1; echo broken; exit 1`,
  );
  Deno.chmodSync(failing, 0o4755);
  await using running = user.start(argv("--json", "true"), {
    env: { FIREJAIL_BIN: failing },
    timeout: 20_000,
  });
  await eventually("firejail", () => exists(user.path("building")));
  await sleep(200);
  running.kill("SIGTERM");
  refused(await running.result, /firejail ended with status 1, saying "broken"/);
});

Deno.test("signals reach the command, and killing firedoor-run ends the sandbox and its folder", async () => {
  await using user = throwawayUser();
  for (const signal of ["INT", "HUP", "TERM", "USR1", "KILL"]) {
    await using running = user.start(
      argv(
        "",
        signal === "KILL"
          ? STUBBORN
          : `trap 'exit 7' ${signal}; echo ready; while :; do sleep 0.1; done`,
      ),
    );
    await eventually("the command", () => running.stdout);
    running.kill(`SIG${signal}`);
    assertEquals((await running.result).status, signal === "KILL" ? 137 : 7, signal);
    await eventually("all to end", () => user.processes().length === 0);
    assertEquals(await workDirs(), "");
  }
});

Deno.test("--lock refuses an overlap, and --silent-ok prints only on failure", async () => {
  await using user = throwawayUser();
  {
    await using first = user.start(argv("--lock job", "echo ready; sleep 99"));
    await eventually("the first", () => first.stdout);
    refused(
      await user.run(argv("--lock job", "true"), { bare: true, env: { PATH: user.env.PATH } }),
      /another run holds the lock "job"/,
    );
    succeeded(await user.run(argv("--lock other", "true")));
  }
  assertEquals(await user.run(argv("--lock job --silent-ok", "echo a; echo b >&2")), {
    status: 0,
    stdout: "",
    stderr: "",
  });
  assertEquals(await user.run(argv("--silent-ok", "echo a; echo b >&2; exit 3")), {
    status: 3,
    stdout: "a\n",
    stderr: "b\nfiredoor-run: the command ended with status 3\n",
  });
});

Deno.test("it runs from a real cron daemon", async () => {
  await using user = throwawayUser({ "out/.keep": "", secret: "" });
  await unpack("cron");
  await sh("mkdir -p /var/spool/cron/crontabs; rm -f /etc/cron.d/* /etc/crontab");
  const job =
    `/usr/local/bin/firedoor-run --silent-ok --lock job --timeout 1m --write out sh -c 'echo "$container" $(ls ~) > ~/out/result'`;
  put("/etc/cron.d/job", `@reboot ${user.name} ${job}\n`);
  await using _ = start(["cron", "-f"]);
  assertEquals(
    await eventually("the job", () => exists(user.path("out/result")) && user.read("out/result")),
    "firejail out\n",
  );
});

Deno.test("the library takes input, calls back with output, and can be aborted", async () => {
  const chunks = [];
  const onOutput = (chunk, stream) => chunks.push(`${stream} ${new TextDecoder().decode(chunk)}`);
  const result = await runUnderPolicy({ timeoutMs: 9000 }, ["sh", "-c", "tr a-z A-Z; echo b >&2"], {
    input: "a",
    onOutput,
  });
  assertEquals([result.exitCode, result.stdout, chunks.sort()], [0, "A", [
    "stderr b\n",
    "stdout A",
  ]]);
  const abort = new AbortController();
  const aborted = runUnderPolicy({ killAfterMs: 100 }, ["sh", "-c", STUBBORN], {
    signal: abort.signal,
    onOutput: () => abort.abort(new Error("enough")),
  });
  await assertRejects(() => aborted, Error, "enough");
  await assertRejects(() => runUnderPolicy({ timeout: 5 }, ["true"]), Failure, `no key "timeout"`);
  assertEquals(await workDirs(), "");
});
