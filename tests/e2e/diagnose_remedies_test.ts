// Real programs under Debian's own profiles. Each fix is written, run under plain firejail, and
// compared with the sandbox before it by a probe that lists all it can reach.

import { assert, assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { exists, put } from "../rig/files.ts";
import { eventually, sh, succeeded } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";

// No stock profile hides this folder.
const PROBE = ["/usr/local/lib/probe/perl", "/usr/local/lib/probe/reach.pl", Deno.build.arch];
put(PROBE[1], Deno.readTextFileSync("tests/rig/reach.pl"));
await sh(`cp /usr/bin/perl "$1"`, PROBE[0]);

const PDF = Deno.readFileSync("docs/sample.pdf");

/** A user with files beside those that a test needs. A `.real` tells a folder from a stand-in. */
async function userWith(files = {}) {
  const user = throwawayUser({
    ".ssh/id_ed25519": "secret",
    ".config/mpv/mpv.conf": "volume=50",
    "papers/other.txt": "other",
    ...files,
  });
  user.write({ [`${user.runtimeDir}/agent/key`]: "secret" });
  await user.sh(`find ~ "$XDG_RUNTIME_DIR" -type d -exec touch {}/.real ';'`);
  return user;
}

const underFirejail = (user, profile, command) =>
  user.run(["firejail", "--quiet", `--profile=${profile}`, ...command]);

async function reach(user, profile) {
  const places = [user.home, user.runtimeDir, "/etc", "/usr/bin", "/mnt", "/opt/app"];
  const listed = succeeded(await underFirejail(user, profile, [...PROBE, ...places]));
  return new Set(listed.replaceAll(user.home, "~").replaceAll(user.runtimeDir, "RUN").split("\n"));
}

/** Mends a command that fails. Gives the report, and what the sandbox has gained. */
async function mend(user, profile, command) {
  const before = await reach(user, profile);
  assertNotEquals((await underFirejail(user, profile, command)).status, 0);

  const diagnose = ["firedoor-profile", "diagnose", "--yes", "--write", "--json"];
  const json = succeeded(await user.run([...diagnose, "--profile", profile, "--", ...command]));
  const report = JSON.parse(json);
  const output = succeeded(await underFirejail(user, profile, command));

  const after = await reach(user, profile);
  assertEquals([...before.difference(after)], [], "the fix has closed something");
  const said = report.remedies.map(({ opens, warning = "" }) => `${opens}. ${warning}`).join("\n");
  return { ...report, output, said, gained: [...after.difference(before)].sort() };
}

/** What the probe lists for files that can be read and changed, and for other gains. */
const all = (files, ...others) =>
  [...files.flatMap((file) => [`read ${file}`, `write ${file}`]), ...others].sort();

/** Starts a session bus with services that answer nothing but pings. */
async function sessionBus(user, names) {
  const address = `unix:path=${user.runtimeDir}/bus`;
  user.env.DBUS_SESSION_BUS_ADDRESS = address;
  user.start(["dbus-daemon", "--session", `--address=${address}`]);
  await eventually("the bus", () => exists(`${user.runtimeDir}/bus`));

  const service = "import sys, time; from PyQt5.QtDBus import QDBusConnection as C; " +
    "C.sessionBus().registerService(sys.argv[1]); time.sleep(600)";
  for (const name of names) user.start(["/usr/bin/python3", "-c", service, name]);
  for (const name of names) await user.sh(`gdbus wait --session --timeout 30 "$1"`, name);
}

async function namesOnBus(user, profile) {
  const ask = ["dbus-send", "--print-reply", "--dest=org.freedesktop.DBus", "/"];
  const { stdout } = await underFirejail(user, profile, [...ask, "org.freedesktop.DBus.ListNames"]);
  return stdout.match(/org\.(?:example\.\w+|freedesktop\.secrets)/g)?.sort() ?? [];
}

Deno.test("a blacklist is lifted for the one folder that is needed", async () => {
  await using user = await userWith({ ".config/vlc/vlcrc": "mine" });
  const fix = await mend(user, "curl", ["curl", "-sS", `file://${user.home}/.config/vlc/vlcrc`]);

  assertEquals([fix.lines, fix.output], [["noblacklist ${HOME}/.config/vlc"], "mine"]);
  assertEquals(fix.said, `the folder ${user.home}/.config/vlc with all in it. `);
  assertEquals(fix.gained, all(["~/.config/vlc/vlcrc"], "add ~/.config/vlc"));
});

Deno.test("of a folder with secrets, one file is opened to read, with a warning", async () => {
  await using user = await userWith({ ".ssh/hosts/work": "host", ".ssh/hosts/.home": "other" });
  const fix = await mend(user, "curl", ["curl", "-sS", `file://${user.home}/.ssh/hosts/work`]);

  assertEquals(fix.gained, ["read ~/.ssh/hosts/work"]);
  assertMatch(fix.said, /\.ssh\/hosts\/work, to read.* is a place for secrets/);
});

Deno.test("a whitelist gets one more file, whatever it is called", async () => {
  await using user = await userWith({ "papers/Tom & Jerry #2.pdf": PDF });
  const fix = await mend(user, "pdftotext", ["pdftotext", "papers/Tom & Jerry #2.pdf", "-"]);

  assertEquals(fix.lines, ["whitelist ${HOME}/papers/Tom ? Jerry ?2.pdf"]);
  assertEquals(fix.gained, all(["~/papers/Tom & Jerry #2.pdf"]));
});

Deno.test("private-bin gets one more program", async () => {
  await using user = await userWith();
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => {
    return new Response("page");
  });
  const url = `http://127.0.0.1:${server.addr.port}/`;
  const fix = await mend(user, "wget", ["wget", "--no-hsts", "-qO-", "--use-askpass=echo", url]);

  assertEquals([fix.lines, fix.output], [["private-bin echo"], "page"]);
  assertEquals(fix.gained, ["read /usr/bin/echo", "run /usr/bin/echo"]);
});

Deno.test("private-etc gets the name that is needed, and none that is only tried", async () => {
  await using user = await userWith();
  const fix = await mend(user, "tar", ["tar", "cvf", "/dev/null", "/etc/debian_version"]);

  assertEquals(fix.lines, ["private-etc debian_version"]);
  assertEquals(fix.gained, ["read /etc/debian_version"]);
});

Deno.test("noexec is ignored for the one folder, and the sentence says so", async () => {
  await using user = await userWith({ "tools/hello": "#!/bin/sh\necho hello\n" });
  await user.sh(`chmod +x tools/hello "$XDG_RUNTIME_DIR/agent/key"`);
  const fix = await mend(user, "git", ["git", "-c", "alias.hi=!~/tools/hello", "hi"]);

  assertEquals([fix.lines, fix.output], [["ignore noexec ${HOME}"], "hello\n"]);
  assertMatch(fix.said, new RegExp(`running any program or library in ${user.home},`));
  assertEquals(fix.gained, ["run ~/tools/hello"]);
});

Deno.test("read-only is lifted for one folder, in which files can then be made", async () => {
  await using user = await userWith({ "magic/mine": "0 string hello greeting\n" });
  const compile = ["env", "-C", "magic", "file", "--compile", "--magic-file", "mine"];
  const fix = await mend(user, "file", compile);

  assert(fix.lines.includes("read-write ${HOME}/magic"), fix.lines.join("\n"));
  assertEquals(fix.gained, all(["~/magic/mine.mgc"], "add ~/magic", "write ~/magic/mine"));
});

Deno.test("protocol gets one more kind of socket", async () => {
  await using user = await userWith();
  const path = user.path("api.sock");
  await using _ = Deno.serve({ path, onListen() {} }, () => new Response("answer"));
  Deno.chmodSync(path, 0o666);
  const fix = await mend(user, "curl", ["curl", "-sS", "--unix-socket", path, "http://localhost/"]);

  assertEquals([fix.lines, fix.output], [["protocol unix"], "answer"]);
  assertEquals(fix.gained, ["socket unix"]);
});

Deno.test("seccomp lets one system call through, and keeps an earlier exception", async () => {
  await using user = await userWith({ ".config/firejail/git.local": "seccomp !mbind\n" });
  const fix = await mend(user, "git", ["git", "-c", "alias.idle=!ionice -c3 true", "idle"]);

  assertEquals(fix.lines, ["seccomp !ioprio_set,!mbind", "ignore seccomp !mbind"]);
  assertEquals(fix.gained, ["call ioprio_set"]);
});

Deno.test("a closed session bus is opened for one name, and a second gets a warning", async () => {
  await using user = await userWith();
  await sessionBus(user, ["org.example.Wanted", "org.example.Other", "org.freedesktop.secrets"]);
  const PING = "org.freedesktop.DBus.Peer.Ping";

  const send = ["dbus-send", "--print-reply", "--dest=org.example.Wanted", "/", PING];
  const first = await mend(user, "less", send);
  const talk = "dbus-user.talk org.example.Wanted";
  assertEquals(first.lines, ["dbus-user filter", "ignore dbus-user none", talk]);
  assertEquals(first.gained, []);
  assertEquals(await namesOnBus(user, "less"), ["org.example.Wanted"]);

  const call = ["gdbus", "call", "-e", "-d", "org.freedesktop.secrets", "-o", "/", "-m", PING];
  const second = await mend(user, "less", call);
  assertEquals(second.lines, ["dbus-user.talk org.freedesktop.secrets"]);
  assertMatch(second.said, /holds your passwords/);
  const names = ["org.example.Wanted", "org.freedesktop.secrets"];
  assertEquals(await namesOnBus(user, "less"), names);
});

Deno.test("a file behind both a whitelist and a blacklist gets a line for each", async () => {
  await using user = await userWith({ ".config/vlc/a.pdf": PDF, ".config/vlc/vlcrc": "mine" });
  const fix = await mend(user, "pdftotext", ["pdftotext", ".config/vlc/a.pdf", "-"]);

  const lines = ["noblacklist ${HOME}/.config/vlc", "whitelist ${HOME}/.config/vlc/a.pdf"];
  assertEquals(fix.lines.toSorted(), lines);
  assertEquals(fix.gained, all(["~/.config/vlc/a.pdf"]));
});

Deno.test("of two lines that break a program only together, one is opened", async () => {
  await using user = await userWith({ ".config/vlc/vlcrc": "volume=80" });
  const either = ["grep", "-qs", "volume", ".config/vlc/vlcrc", ".config/mpv/mpv.conf"];
  const fix = await mend(user, "default", either);

  assertEquals(fix.guilty.map(({ fault }) => fault), [1, 1]);
  assertEquals(fix.lines.length, 1);
  const folder = fix.lines[0].replace("noblacklist ${HOME}", "~");
  assertEquals(fix.gained.filter((gain) => !gain.includes(folder)), []);
});

Deno.test("settings that a program makes are kept, though they are gone at each start", async () => {
  await using user = await userWith({ "app.profile": "whitelist ${HOME}/papers\n" });
  const save = [
    "sh",
    "-c",
    "mkdir -p ~/.config/new && echo on > ~/.config/new/rc && echo 1 > ~/.rc",
  ];
  const check = "test -s ~/.config/new/rc -a -s ~/.rc && rm -r ~/.config/new ~/.rc";
  const options = ["--yes", "--write", "--profile", "./app.profile", "--check", check];
  succeeded(await user.run(["firedoor-profile", "diagnose", ...options, "--", ...save]));

  await user.sh("rm -rf ~/.config/new ~/.rc");
  succeeded(await underFirejail(user, "./app.profile", save));
  assertEquals([user.read(".config/new/rc"), user.read(".rc")], ["on\n", "1\n"]);
  assertEquals((await reach(user, "./app.profile")).has("read ~/.config/mpv/mpv.conf"), false);
});

Deno.test("a program that keeps the tracer out gets the file in its arguments", async () => {
  await using user = await userWith({ "app.profile": "whitelist ${HOME}/papers\n", "my/a b": "" });
  const undumpable = "import ctypes, sys; ctypes.CDLL(None).prctl(4, 0); open(sys.argv[1])";
  const fix = await mend(user, "./app.profile", ["python3", "-c", undumpable, "my/a b"]);

  assertEquals(fix.lines, ["whitelist ${HOME}/my/a b"]);
  assertEquals(fix.gained, all(["~/my/a b"]));
});
