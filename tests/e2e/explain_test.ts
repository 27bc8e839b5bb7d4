import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { runUnderPolicy } from "../../lib/mod.ts";
import { exists, put } from "../rig/files.ts";
import { hostsToReach, LINK_LOCAL, webServer } from "../rig/hosts.ts";
import { OUTSIDE } from "../rig/network.ts";
import { eventually, run, sh, succeeded } from "../rig/process.ts";
import { odt } from "../rig/samples.ts";
import { refused, throwawayUser } from "../rig/user.ts";

await hostsToReach();

const ADVICE = /^firedoor-run: to allow what was blocked, add: (.*)$/m;

/** Runs a line as typed, and pastes the advice into it until it works. Gives what was pasted. */
async function follow(user, line, { cwd = user.home, works = () => true } = {}) {
  const pasted = [];
  while (true) {
    const script = `firedoor-run --explain ${pasted.join(" ")} ${line}`;
    const { status, stderr } = await user.run(["bash", "-c", script], { cwd });
    if (status === 0 && works()) return pasted;

    assert(pasted.length < 2 && ADVICE.test(stderr), `${script}\n${stderr}`);
    pasted.push(ADVICE.exec(stderr)[1]);
  }
}

const json = async (user, options, script, more) =>
  JSON.parse(
    (await user.run(["firedoor-run", "--json", ...options, "sh", "-c", script], more)).stdout,
  );
const explain = async (user, script, ...options) =>
  (await json(user, ["--explain", ...options], script)).blocked;
const optionsOf = (blocked) => blocked.map(({ options }) => options.join(" ")).sort();

/** What firedoor-run itself says on a terminal. */
async function onTerminal(user, line) {
  const { stdout } = await user.run(["script", "-qec", `firedoor-run ${line}`, "/dev/null"]);
  return Array.from(stdout.matchAll(/^firedoor-run: (.*?)\r$/gm), ([, text]) => text);
}

Deno.test("the advice mends a backup with tar", async () => {
  await using user = throwawayUser({ "Tom's & Jerry's/a": "", "backup/.keep": "" });
  assertEquals(await follow(user, `tar -cf ~/backup/a.tar ~/"Tom's & Jerry's"`), [
    String.raw`--write ~/backup --read ~/'Tom'\''s & Jerry'\''s'`,
  ]);
  assertMatch(await user.sh("tar -tf backup/a.tar"), /Jerry's\/a\n/);
});

Deno.test("the advice mends a commit with git", async () => {
  await using user = throwawayUser({ ".gitconfig": "[user]\nname=A\nemail=a@b", "repo/a": "" });
  await user.sh("cd repo; git init -q; git add a");
  assertEquals(await follow(user, "git -C ~/repo commit -qm first"), [
    "--read ~/.gitconfig --read ~/repo",
    "--write ~/repo/.git",
  ]);
  assertEquals(await user.sh("git -C repo log --format=%an:%s"), "A:first\n");
});

Deno.test("the advice mends a conversion with LibreOffice, which ends well even when it fails", async () => {
  await using user = throwawayUser({ "in/deep/a.odt": odt(0), "out/.keep": "" });
  const line = "soffice --headless --convert-to pdf --outdir ~/out ~/in/deep/a.odt";
  assertEquals(await follow(user, line, { works: () => exists(user.path("out/a.pdf")) }), [
    "--tmp --read ~/out --read ~/in/deep/a.odt",
    "--write ~/out",
  ]);
});

Deno.test("the advice mends a Python job with a module, a setting and a database", async () => {
  await using user = throwawayUser({
    "job/main.py": `import os, sqlite3, helper
name = open(os.path.expanduser("~/.config/job/name")).read()
sqlite3.connect(os.path.expanduser("~/data/db")).execute(f"create table {name}(a)")`,
    "job/helper.py": "",
    ".config/job/name": "made",
    "data/.keep": "",
  });
  await follow(user, "--read ~/job /usr/bin/python3 ~/job/main.py");
  assertStringIncludes(user.read("data/db"), "made");
});

Deno.test("the advice mends a converter that is given relative paths", async () => {
  await using user = throwawayUser({ "pictures/.keep": "" });
  await user.sh("/usr/bin/convert -size 9x9 xc:red pictures/a.png");
  const pasted = await follow(user, "/usr/bin/convert a.png a.jpg", {
    cwd: user.path("pictures"),
    works: () => exists(user.path("pictures/a.jpg")),
  });
  assertMatch(pasted.join(" "), /--write ~\/pictures/);
});

Deno.test("the advice mends a download that is redirected, and nothing gets out before", async () => {
  await using user = throwawayUser({ "feeds/.keep": "" });
  await using server = await webServer("outside");
  assertEquals(await explain(user, "curl -s https://good.test"), [
    {
      access: "connect",
      target: "good.test:443",
      options: ["--allow-host", "good.test:443"],
      secret: false,
    },
  ]);
  assertEquals(server.stdout, "");

  const line = "--write ~/feeds curl -fsSL -o ~/feeds/a http://good.test/to/other.test:8080";
  assertEquals(await follow(user, line), [
    "--allow-host good.test:80",
    "--allow-host other.test:8080",
  ]);
  assertEquals(user.read("feeds/a"), "outside other.test:8080\n");
});

Deno.test("a connection past the proxy is advised its local port, and --net only as a last resort", async () => {
  await using user = throwawayUser();
  await using _ = await webServer("host");
  assertEquals(await follow(user, "bash -c ': < /dev/tcp/localhost/8080'"), [
    "--allow-host localhost:8080",
  ]);

  const direct = "curl -s --noproxy '*'";
  const advised = {
    "curl -s localhost:8081": [],
    [`${direct} ${OUTSIDE}`]: ["--net"],
    [`${direct} unlisted.test`]: ["--net"],
    [`${direct} unlisted.test; true`]: [],
    [`${direct} ${OUTSIDE}; curl -fs good.test`]: ["", "--allow-host good.test:80"],
    [`curl -fs ${LINK_LOCAL}`]: [""],
  };
  for (const [script, options] of Object.entries(advised)) {
    assertEquals(optionsOf(await explain(user, script)), options, script);
  }
  assertEquals(await explain(user, "curl -s localhost:8080", "--net"), []);
});

Deno.test("static programs, children and orphans are seen, and nothing is granted", async () => {
  await using user = throwawayUser({ "cache": "", "orphan": "", "bin/tool": "#!/bin/sh" });
  assertMatch(await sh("file -L /sbin/ldconfig"), /static/);
  const script = `/sbin/ldconfig -p -C ~/cache; ~/bin/tool; echo $?; (setsid cat ~/orphan &) | cat`;
  const { blocked, stdout, blockedTruncated } = await json(user, ["--explain"], script);
  assertEquals(
    optionsOf(blocked),
    ["bin/tool", "cache", "orphan"].map((name) => `--read ${user.path(name)}`),
  );
  assertEquals([stdout, blockedTruncated], ["127\n", false]);
});

Deno.test("what would fail outside too, and what works inside, is left out", async () => {
  await using user = throwawayUser({ "in/m.py": "", "out/.keep": "", "closed": "", "a": "" });
  put("/data/roots", "");
  await user.sh("chmod 0 closed");
  const script =
    `cat ~/missing ~/closed /etc/shadow ~/a/b ~/gone/../a; echo > ~/gone/x; echo > /data/roots
    touch /usr/x /etc/x; cat ~/out/late; echo > ~/out/late; mktemp; find ~/in /usr/share/doc
    /usr/bin/python3 -c 'import sys; sys.path.append("${user.home}/in"); import m'; fc-list; git --version; id`;
  assertEquals(await explain(user, script, "--read=in", "--write=out"), []);
  assertEquals(await user.run(["firedoor-run", "--explain", "true"]), {
    status: 0,
    stdout: "",
    stderr: "firedoor-run: no file or host was blocked\n",
  });
});

Deno.test("secrets are marked and never suggested, by whatever way they are reached", async () => {
  await using user = throwawayUser({
    ".ssh/config": "",
    ".config/gh/hosts.yml": "",
    "app/.env": "",
    "plain/trustdb": "",
    ".profile": "",
  });
  await user.sh("ln -s plain .gnupg; ln -s .ssh/config harmless");
  const tries = [
    "cat ~/.ssh/config",
    "cat ~/app/../.ssh//config",
    "cat ~/harmless",
    "cat ~/plain/trustdb",
    "cat ~/app/.env",
    "echo > ~/.ssh/authorized_keys",
    "ls ~",
    "ls ~/.config",
  ];
  for (const script of tries) {
    const blocked = await explain(user, script);
    assertEquals(blocked.map(({ secret, options }) => [secret, options]), [[true, []]], script);
  }
  assertEquals(optionsOf(await explain(user, "echo >> ~/.profile")), [""]);
  assertEquals((await explain({ run }, "cat /etc/shadow")).map(({ secret }) => secret), [true]);

  const { stderr } = await user.run(["firedoor-run", "--explain", "cat", user.path(".ssh/config")]);
  assertMatch(stderr, /: blocked, and not suggested: reading ~\/.ssh\/config: it is a secret\n$/);
});

Deno.test("a file's name cannot drive the terminal or the shell that the advice is pasted into", async () => {
  const names = ["$(touch made)", "`touch made`", "a\nfiredoor-run: b", "\x1b[2Jc", "-d *"];
  await using user = throwawayUser(Object.fromEntries(names.map((name) => [`in/${name}`, "x"])));
  const paths = names.map((name) => user.path(`in/${name}`));
  const command = ["sh", "-c", 'cat "$@" 2>&1', "sh", ...paths];

  const { stderr } = await user.run(["firedoor-run", "--explain", ...command]);
  assertMatch(stderr, /^[ -~]+\n$/);
  assertEquals(await user.sh(`firedoor-run ${ADVICE.exec(stderr)[1]} "$@"`, ...command), "xxxxx");
  assert(!exists(user.path("made")));
});

Deno.test("a flood of tries is cut off, and many files of one folder become that folder", async () => {
  await using user = throwawayUser();
  await user.sh("mkdir many; touch many/{1..20}; mkdir d{1..150}; touch d{1..150}/a");
  assertEquals(optionsOf(await explain(user, "for n in $(seq 20); do cat ~/many/$n; done")), [
    `--read ${user.path("many")}`,
  ]);

  const wide = await json(user, ["--explain"], "for n in $(seq 150); do test -e ~/d$n/a; done");
  assertEquals([wide.blocked.length, wide.blockedTruncated], [100, true]);
  const long = await json(user, ["--explain"], `perl -e '-e "/x/$_" . "y" x 3000 for 1 .. 2000'`);
  assertEquals([long.exitCode, long.blocked, long.blockedTruncated], [0, [], true]);
});

Deno.test("a link that the sandbox lacks is named, and so is what no option allows", async () => {
  await using user = throwawayUser({ "dotfiles/rc": "", "a..b": "" });
  await user.sh("ln -s dotfiles/rc .rc; ln -s dotfiles dots");
  assertEquals(optionsOf(await explain(user, "cat ~/.rc")), [`--read ${user.home}/.rc`]);
  assertEquals(await explain(user, "cat ~/.rc", "--read=.rc"), []);
  const [link] = await explain(user, "cat ~/dots/rc", "--read=dots/rc");
  assertEquals(link.options, []);
  assertMatch(link.remark, /lacks the link ~\/dots/);
  assertMatch((await explain(user, "cat ~/a..b"))[0].remark, /no way to spell/);
  assertMatch((await explain(user, "mkdir ~/new"))[0].remark, /make that folder first/);
});

Deno.test("an explained command has the same descriptors, limits, signals and ending", async () => {
  await using user = throwawayUser();
  const options = ["--processes=2", "--memory=16M", "--env=PERL5OPT=-Mmissing", "--env=LANG=xx"];
  for (
    const script of ["ls /proc/self/fd; grep SigIgn /proc/self/status; exit 3", "kill -SEGV $$"]
  ) {
    const [plain, explained] = [
      await json(user, options, script),
      await json(user, ["--explain", ...options], script),
    ].map(({ exitCode, signal, stdout, stderr }) => ({ exitCode, signal, stdout, stderr }));
    assertEquals(explained, plain);
  }

  const script =
    `trap 'echo usr1' USR1; trap 'cat /etc/passwd > /dev/null && echo term; exit' TERM; echo ready
    while :; do sleep 0.1; done`;
  await using job = user.start(["firedoor-run", "--explain", "sh", "-c", script]);
  for (const [seen, signal] of [["ready", "SIGUSR1"], ["usr1", "SIGTERM"]]) {
    await eventually(seen, () => job.stdout.includes(seen));
    job.kill(signal);
  }
  assertEquals((await job.result).stdout, "ready\nusr1\nterm\n");
});

Deno.test("without perl or the memory for it, --explain is refused", async () => {
  await using user = throwawayUser();
  refused(await user.run(["firedoor-run", "--explain", "--memory=8M", "true"]), /16M or more/);
  await sh("mv /usr/bin/perl /usr/bin/perl.away");
  try {
    refused(await user.run(["firedoor-run", "--explain", "echo", "ran"]), /perl/);
    succeeded(await user.run(["firedoor-run", "--json", "true"]));
  } finally {
    await sh("mv /usr/bin/perl.away /usr/bin/perl");
  }
});

Deno.test("a failure on a terminal gets one hint, and elsewhere none", async () => {
  await using user = throwawayUser({ "a b": "", "in/c": "", ".ssh/id": "" });
  const hints = {
    "cat ~/'a b'": /^hint: ~\/'a b' is not granted; add --read ~\/'a b'/,
    "dd if=$HOME/in/c": /^hint: ~\/in\/c is not granted/,
    "--read in cat in/c": /^hint: in\/c is relative.* --cwd$/,
    "--read in --cwd in cat ../'a b'": /add --read ~\/'a b'/,
    "cat ~/.ssh/id": /is not granted: it is a secret$/,
    "--read in cat ~/in/c /etc/passwd ~/missing": /--explain says/,
  };
  for (const [line, pattern] of Object.entries(hints)) {
    const lines = await onTerminal(user, line);
    assertEquals(lines.length, 1, line);
    assertMatch(lines[0], pattern);
  }
  assertEquals(await onTerminal(user, "echo ~/'a b'"), []);
  assertEquals((await user.run(["firedoor-run", "sh", "-c", "touch lost; false"])).stderr, "");
});

Deno.test("output that is thrown away is named, and temporary or granted files are not", async () => {
  await using user = throwawayUser({
    ".config/kept/a": "",
    ".local/state/file": "",
    "out/.keep": "",
  });
  const script = `mkdir -p sub ~/.local/share/app/x ~/.config/app; mktemp; chmod 300 .
    touch a.docx ~/.local/share/app/x/1 ~/.local/share/app/2 ~/.config/app/rc ~/.config/kept/b ~/out/c`;
  const grants = ["--write=.config/kept", "--read=.local/state/file", "--write=out"];
  assertEquals((await json(user, grants, script)).discarded, [
    "a.docx",
    "sub",
    user.path(".config/app"),
    user.path(".local/share/app"),
  ]);
  assertEquals((await json({ run }, [], "true")).discarded, []);

  assertEquals(await onTerminal(user, "touch 'a b.docx'"), [
    "thrown away with the sandbox: 'a b.docx'; --write DIR --cwd DIR keeps output",
  ]);
  assertEquals(await onTerminal(user, "--tmp sh -c 'mktemp; touch $0' /tmp/named"), [
    "thrown away with the sandbox: /tmp/named; --write keeps output",
  ]);
});

Deno.test("a run ends with its status even if no process is left to search with", async () => {
  await using user = throwawayUser();
  const script = "sleep 60 & prlimit --pid $PPID --nproc=0; exit 3";
  const { exitCode, stderr } = await json(user, [], script, { timeout: 20_000 });
  assertEquals([exitCode, stderr], [3, ""]);
});

Deno.test("with --user, what was blocked or lost is what that user could have had", async () => {
  await using user = throwawayUser({ "own": "", ".ssh/id": "" });
  put("/root/roots", "");
  const script = "cat ~/own ~/.ssh/id /root/roots /etc/shadow; touch lost ~/.config/lost";
  const options = ["--explain", `--user=${user.name}`];
  const { blocked, discarded } = await json({ run }, options, script, { cwd: "/" });
  assertEquals(optionsOf(blocked), ["", `--read ${user.path("own")}`]);
  assertEquals(discarded, ["lost", user.path(".config/lost")]);
});

Deno.test("the library's result has what was blocked and what was thrown away", async () => {
  put("/data/wanted", "");
  const command = ["sh", "-c", "cat /data/wanted; mkdir ~/.config/a; touch ~/.config/a/b"];
  const { blocked, discarded } = await runUnderPolicy({ explain: true }, command);
  assertEquals(blocked, [
    { access: "read", target: "/data/wanted", options: ["--read", "/data/wanted"], secret: false },
  ]);
  assertEquals(discarded, ["/root/.config/a"]);
  assertEquals((await runUnderPolicy({}, command)).blocked, undefined);
});
