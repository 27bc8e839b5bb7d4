// The search, the three judges and the .local file. The remedies have tests of their own.

import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { examples } from "../rig/docs.ts";
import { exists, override, put } from "../rig/files.ts";
import { eventually, run, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const FOLDER = ".config/firejail";
const NOTES = { "a/note": "a\n", "b/note": "b\n" };
const diagnose = (...words) => ["firedoor-profile", "diagnose", ...words];

/** A user whose profile "app" has those lines, behind the include of its .local file. */
const userWith = (lines, files = {}) =>
  throwawayUser({ ...NOTES, [`${FOLDER}/app.profile`]: `include app.local\n${lines}\n`, ...files });

/** The report on a shell script under the profile "app". */
async function reportOn(user, script, ...options) {
  const words = ["--yes", "--json", "--profile=app", ...options, "sh", "-c", script];
  const { stdout, stderr, status } = await user.run(diagnose(...words));
  assert(stdout, stderr);
  return { ...JSON.parse(stdout), status };
}

const blamed = ({ guilty }) => guilty.map(({ fault, text }) => `${fault} ${text}`).sort();
const plainly = (user, script) =>
  user.run(["firejail", "--quiet", "--profile=app", "sh", "-c", script]);

Deno.test("the example of the docs is what a user sees, and then plain firejail works", async () => {
  await using user = throwawayUser({ ".ssh/config": "Host a\n" }, { home: "/home/ann" });
  const [typed, ...shown] = examples("console", "docs/diagnose.md")[0].split("\n");
  const printed = (await user.sh(typed.slice(2))).split("\n");
  assertEquals(shown.filter((line) => line !== "..." && !printed.includes(line)), []);
  assert(!exists(user.path(FOLDER)));

  await user.sh(typed.slice(2).replace("--yes", "--yes --write"));
  assertEquals(await user.sh("firejail --quiet cat .ssh/config"), "Host a\n");
  assertMatch(await user.sh(typed.slice(2)), /^It works under/);
});

Deno.test("two lines that act together are one fault, and only one of them is opened", async () => {
  await using user = userWith("blacklist ~/a\nnoroot\nprivate-tmp\nblacklist ~/b");
  const report = await reportOn(user, "cat a/note || cat b/note", "--write");
  assertEquals(blamed(report), ["1 blacklist ~/a", "1 blacklist ~/b"]);
  assertEquals((await plainly(user, "cat a/note; cat b/note")).stdout.length, 2);
});

Deno.test("two lines that each break it are two faults, each with its include chain", async () => {
  await using user = userWith("blacklist ~/a\ninclude outer.inc", {
    [`${FOLDER}/outer.inc`]: "noroot\n\ninclude inner.inc\n",
    [`${FOLDER}/inner.inc`]: "# A comment\nblacklist ~/b\n",
  });
  const script = "cat a/note && cat b/note";
  const report = await reportOn(user, script, "--write");
  assertEquals(blamed(report), ["1 blacklist ~/a", "2 blacklist ~/b"]);

  const chain = [report.guilty[1], ...report.guilty[1].includedFrom];
  assertEquals(
    chain.map(({ file, line }) => `${file}:${line}`),
    ["inner.inc:2", "outer.inc:3", "app.profile:3"].map((end) => user.path(`${FOLDER}/${end}`)),
  );
  assertEquals(succeeded(await plainly(user, script)), "a\nb\n");
});

Deno.test("lines that let things in are not blamed for what a trial without them lacks", async () => {
  await using user = userWith(
    "private-bin sh\nwhitelist ~/b\nnoblacklist ~/a\nblacklist ~/a\nwhitelist ~/a\n" +
      "private-bin cat\nblacklist /etc/debian_version",
  );
  const report = await reportOn(user, "cat a/note b/note /etc/debian_version 2>&-");
  assertEquals([report.verdict, ...blamed(report)], ["mended", "1 blacklist /etc/debian_version"]);
});

Deno.test("a command that also fails with no profile is told apart, and nothing is written", async () => {
  await using user = userWith("blacklist ~/a");
  const { status, stdout } = await user.run(diagnose("--yes", "--write", "cat", "missing"));
  assertEquals(status, 1);
  assertMatch(stdout, /^It also fails with no profile: .* status 1[^]*\| .*missing: No such file/);
  assert(!exists(user.path(`${FOLDER}/default.local`)));

  const staying = await user.run(
    diagnose("--yes", "--profile=app", "--deadline=0.2s", "sleep", "9"),
  );
  assertMatch(staying.stdout, /does not end within 0.2 s.\nIf it is meant to stay, use --ask/);
});

Deno.test("root's command may need what only no profile, or a caps.keep line, leaves it", async () => {
  Deno.chmodSync(put("/data/theirs/note", "", 1), 0o600);
  const reportUnder = async (lines) => {
    const profile = `--profile=${put("/data/root.profile", lines)}`;
    const { stdout } = await run(diagnose("--yes", "--json", profile, "cat", "/data/theirs/note"));
    return JSON.parse(stdout);
  };
  assertEquals((await reportUnder("nogroups\n")).verdict, "fails-with-any-profile");

  const report = await reportUnder("caps.keep dac_override\nblacklist /data/theirs\n");
  assertEquals([report.verdict, ...blamed(report)], ["mended", "1 blacklist /data/theirs"]);
});

Deno.test("a hang under the profile is a failure, and a lingering child is none", async () => {
  await using user = userWith("blacklist ~/a");
  const report = await reportOn(user, "sleep 99 & cat a/note || sleep 99", "--deadline=1s");
  assertEquals([report.verdict, ...blamed(report)], ["mended", "1 blacklist ~/a"]);
  assertEquals(user.processes(), []);
});

Deno.test("a command that does not behave the same each time gets no line blamed", async () => {
  await using user = userWith("read-only ~/a\nnoroot");
  const cases = [
    ["test -e a/made || touch a/made", /failed at first, and now works/],
    ["mkdir a/once", /worked without walls at first, and now fails/],
  ];
  for (const [script, message] of cases) {
    const { status, stdout, stderr } = await user.run(
      diagnose("--yes", "--write", "--profile=app", "sh", "-c", script),
    );
    assertEquals([status, stdout], [1, ""]);
    assertMatch(stderr, message);
  }
});

Deno.test("--check judges a server that runs and gives wrong answers", async () => {
  await using user = userWith("noroot\nblacklist ~/a");
  const server = "exec /usr/bin/python3 -m http.server -b 127.0.0.1 8080";
  const check = "--check=curl -sSf 127.0.0.1:8080/a/note";
  const report = await reportOn(user, server, check, "--deadline=2s");
  assertEquals([report.verdict, ...blamed(report)], ["mended", "1 blacklist ~/a"]);
  assertEquals(user.processes(), []);
});

Deno.test("--check judges what a command leaves, unless it passes without the command", async () => {
  await using user = userWith("noroot\nprivate-tmp");
  const report = await reportOn(user, "touch /tmp/out", "--check=rm /tmp/out");
  assertEquals(blamed(report), ["1 private-tmp"]);

  const stale = diagnose("--yes", "--profile=app", "--check=test -e /tmp/out", "touch", "/tmp/out");
  refused(await user.run(stale), /passes while the program is stopped/, 1);

  const mistyped = await reportOn(user, "true", "--check=cul localhost");
  assertEquals([mistyped.verdict, mistyped.status], ["fails-without-profile", 1]);
  assertMatch(mistyped.output.join("\n"), /^check: .*cul: not found/);
});

Deno.test("--ask keeps each start running until the user has answered", async () => {
  await using user = userWith("noroot\nblacklist ~/a\nprivate-tmp");
  const app = "cat a/note > seen.new; mv seen.new seen; exec sleep 99";
  const person = `while read -r line <&3; do
      until [ -e seen ]; do sleep 0.02; done
      if [ -s seen ]; then answer=YES; else answer=n; fi
      rm seen; echo what; echo $answer; read -r line <&3
    done`;
  // The prompt has no end of line until it is answered, so the person reads up to its "]".
  const script = `mkfifo asked
    (${person.replaceAll("read -r", "read -r -d ]")}) 3<asked |
      firedoor-profile diagnose --yes --ask --profile app sh -c "$1" 2>asked`;
  assertMatch(await user.sh(script, app), /app.profile:3: blacklist ~\/a\n\nIt works with/);
  assertEquals(user.processes(), []);

  const unanswered = await user.run(diagnose("--yes", "--ask", "--profile=app", "sleep", "99"));
  assertMatch(unanswered.stderr, /start 1: .* Does it work\?[^]*has got no answer/);
  assertEquals([unanswered.status, user.processes()], [1, []]);
});

Deno.test("nothing runs before the user has agreed", async () => {
  await using user = userWith("noroot");
  const command = diagnose("--profile=app", "touch", "ran");
  for (const input of [undefined, "n\n", "\n", "yesterday\n"]) {
    const { status, stderr } = await user.run(command, { input });
    assertMatch(stderr, /fewer of the walls[^]*Go on\?[^]*nothing was run/);
    assertEquals([status, exists(user.path("ran"))], [1, false]);
  }
  succeeded(await user.run(command, { input: "y\n" }));
  assert(exists(user.path("ran")));
});

Deno.test("a terminal shows progress, also while the first start lasts", async () => {
  await using user = userWith("noroot");
  const line = "firedoor-profile diagnose --yes --profile app sleep 2";
  const shown = await user.sh(`script -qec "$1" /dev/null`, line);
  assertMatch(shown, /\rstart 1: with the whole profile, for 1 s[^]*It works/);
});

for (const [signal, expected] of [["SIGINT", 130], ["SIGKILL", 137]]) {
  Deno.test(`${signal} leaves nothing running, not even what is detached and deaf`, async () => {
    await using user = userWith("blacklist ~/a");
    const script = "cat a/note || exit; trap '' INT TERM; setsid sleep 99 & sleep 99";
    await using running = user.start(diagnose("--yes", "--profile=app", "sh", "-c", script));
    await eventually(
      "both to sleep",
      () => user.processes().filter(({ name }) => name === "sleep").length === 2,
    );

    running.kill(signal);
    assertEquals((await running.result).status, expected);
    if (signal === "SIGINT") assertEquals(user.processes(), []);
    await eventually("all to end", () => user.processes().length === 0, 15);
  });
}

Deno.test("--write goes above a guilty line of the .local file, and keeps its link, endings and mode", async () => {
  const old = "# Mine \xe9\r\nblacklist ~/a\r\nblacklist ~/b";
  await using user = userWith("noroot", { "dotfiles/app": old });
  await user.sh(`chmod 640 dotfiles/app; ln -s ../../dotfiles/app ${FOLDER}/app.local`);
  assertEquals((await reportOn(user, "cat a/note", "--write")).written, true);

  const text = user.read("dotfiles/app");
  assert(text.endsWith(`\r\n${old}`) && !/[^\r]\n/.test(text), text);
  assertEquals(await user.sh(`test -L ${FOLDER}/app.local; stat -c %a dotfiles/app`), "640\n");
  assertEquals((await plainly(user, "cat a/note b/note")).stdout, "a\n");
});

Deno.test("a new file of the user's keeps the system's of that name in force", async () => {
  const systems = [
    ["include app.local\nblacklist ~/a\n", "app.local"],
    ["blacklist ~/a\ninclude app.local\n", "app.profile"],
  ];
  for (const [profile, made] of systems) {
    await using user = throwawayUser(NOTES);
    using _profile = override("/etc/firejail/app.profile", profile);
    using _local = override("/etc/firejail/app.local", "blacklist ~/b\n");
    const { file } = await reportOn(user, "cat a/note", "--write");
    assertEquals(file, user.path(`${FOLDER}/${made}`));
    assertEquals((await plainly(user, "cat a/note b/note")).stdout, "a\n");
  }
});

Deno.test("--write changes no file that other programs' profiles read", async () => {
  const profiles = [
    ["include globals.local\ninclude base.profile\n", "app.profile"],
    ["include mine.local\ninclude app.local\ninclude base.profile\n", "app.local"],
    ["include ~/stock/app.profile\n", "app.local"],
  ];
  for (const [profile, changed] of profiles) {
    await using user = throwawayUser({
      ...NOTES,
      [`${FOLDER}/app.profile`]: profile,
      [`${FOLDER}/base.profile`]: "include base.local\nblacklist ~/a\n",
      "stock/app.profile": "include app.local\ninclude base.profile\n",
    });
    const { file } = await reportOn(user, "cat a/note", "--write");
    assertEquals(file, user.path(`${FOLDER}/${changed}`));
    assertEquals(succeeded(await plainly(user, "cat a/note")), "a\n");
  }
});

Deno.test("a read-only .local file stays as it is, and the lines are still shown", async () => {
  await using user = userWith("blacklist ~/a", { [`${FOLDER}/app.local`]: "noroot\n" });
  await user.sh(`chmod 444 ${FOLDER}/app.local`);
  const { status, stdout, stderr } = await user.run(
    diagnose("--yes", "--write", "--profile=app", "cat", "a/note"),
  );
  assertStringIncludes(stdout, "It works with these lines at the top of");
  assertMatch(stderr, /app.local": it is read-only/);
  assertEquals([status, user.read(`${FOLDER}/app.local`)], [1, "noroot\n"]);
});

Deno.test("a missing session bus is named, and the bus is not opened for it", async () => {
  await using user = userWith("dbus-user filter");
  const result = await user.run(diagnose("--yes", "--write", "--profile=app", "true"));
  refused(result, /app.profile:2: .* no session bus .*"dbus-user none"/, 1);

  user.write({ [`${FOLDER}/app.local`]: "dbus-user none\n" });
  succeeded(await plainly(user, "true"));
});

Deno.test("wrong use is refused before any question", async () => {
  await using user = userWith("blaklist ~/a", { "x.profile": "x11 xephyr\n" });
  const cases = [
    [[], /takes COMMAND/, 2],
    [["--ask", "--check=true", "true"], /--ask does not go with --check/, 2],
    [["--check=", "true"], /needs a shell command/, 2],
    [["--deadline=0s", "true"], /above zero/, 2],
    [["firejail", "true"], /without firejail/, 2],
    [["--profile=x.profile", "true"], /x.profile:1: "x11 xephyr" hides/, 1],
    [["no-such-program"], /not installed/, 1],
    [["--profile=firefx", "true"], /cannot find the profile .*firefox/, 1],
    [["--profile=app", "true"], /app.profile:2: .*blacklist/, 1],
  ];
  for (const [words, message, status] of cases) {
    refused(await user.run(diagnose(...words)), message, status);
  }
});
