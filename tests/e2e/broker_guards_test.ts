import { assert, assertEquals, assertMatch } from "@std/assert";
import { brokered, CALLER, handler, python, target } from "../rig/broker.ts";
import { put } from "../rig/files.ts";
import { eventually, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const HOME = { "Downloads/a.txt": "download\n", "Private/secret": "secret\n" };
target("show", `cat "$@"`);
const lines = async (user, rules, script, options) =>
  succeeded(await user.run(brokered(rules, script, options))).trim().split("\n");

/** A broker whose app prints its socket's path and then waits. */
async function idleBroker(user, rules, script = "") {
  const broker = user.start(brokered(rules, `${script}\necho $FIREDOOR_SOCKET; sleep 100`));
  await eventually(() => broker.stderr, () => broker.stdout.endsWith("socket\n"), 100);
  return Object.assign(broker, { socket: broker.stdout.trim().split("\n").at(-1) });
}

Deno.test("another sandbox that can see the socket is refused, and so is a process outside", async () => {
  await using user = throwawayUser();
  await using broker = await idleBroker(user, ["launch show"]);
  for (const jail of [["firejail", "--quiet", "--noprofile"], []]) {
    refused(
      await user.run([...jail, "firedoor-shim", "show"], {
        env: { FIREDOOR_SOCKET: broker.socket },
      }),
      /not in this broker's sandbox/,
    );
  }
});

Deno.test("no word, URL or descriptor gets the target a file that the caller cannot read", async () => {
  await using user = throwawayUser(HOME);
  assertEquals(await user.sh("firejail --quiet show Private/secret"), "secret\n");
  user.write({ "secret": "secret\n" });
  const script = python(`
home = os.environ["HOME"]
launch = lambda *args, fds=[]: print(*ask("launch", "show", "1", *args, fds=[0, 1, 2] + fds)[:2])
for word in [home + "/Private/secret", "../x", "~", "file:secret", "@list", "-n", "+x", "--in=" + home + "/Private/secret"]:
    launch("w" + word)
good = lambda: os.open("Downloads/a.txt", os.O_RDONLY)
for name in ["../a", "..", "", "a" * 256]: launch("f" + name, fds=[good()])
for flags in [os.O_PATH, os.O_WRONLY]: launch("fa", fds=[os.open("Downloads/a.txt", flags)])
for fd in [os.open("Downloads", os.O_RDONLY), os.pipe()[0], os.open("/dev/zero", os.O_RDONLY)]: launch("fa", fds=[fd])
print(*ask("launch", "show", "1", fds=[os.open("/", os.O_RDONLY), 1, 2])[:2])
print(*ask("url", "file://" + home + "/Private/secret", "0")[:2])
print(*ask("open", "", "0", "w" + home + "/Private/secret")[:2])
print(*ask("launch", "/usr/bin/show", "0")[:2])
launch("wsecret")
launch("f-n", fds=[good()])`);
  const answers = await lines(user, [
    "launch show wait option=--in=",
    "open text/plain",
    "url https",
  ], script);
  assertEquals(answers, [...Array(21).fill("refused 125"), "exited 1", "download", "exited 0"]);
  assertEquals(user.read("broker.log").split("\n").length, 24);
});

Deno.test("the caller cannot reach or replace the folders of the broker", async () => {
  await using user = throwawayUser();
  const script =
    `cd $XDG_RUNTIME_DIR; ls firedoor/stage || echo 1; mv firedoor x || echo 2; rm \${FIREDOOR_SOCKET} || echo 3
    touch /tmp/firedoor-$UID/x || echo 4; mv /tmp/firedoor-$UID /tmp/x || echo 5; touch own && echo 6`;
  assertEquals(await lines(user, [], script, { profile: put("/data/open.profile", "noroot") }), [
    ..."123456",
  ]);
});

Deno.test("no program or profile is taken from where the caller can write", async () => {
  await using user = throwawayUser({
    ...HOME,
    "Downloads/show": "#!/bin/sh\necho planted",
    "Downloads/only": "#!/bin/sh\necho planted",
    "Downloads/x.inc": "",
  });
  user.env.PATH = `${user.home}/Downloads:${user.env.PATH}`;
  assertEquals(await lines(user, ["launch show wait"], "show Downloads/a.txt"), ["download"]);
  refused(await user.run(brokered(["launch only"], "only")), /the caller's sandbox can change it/);
  target("loose", "true", "include ${HOME}/Downloads/x.inc");
  refused(
    await user.run(brokered(["launch loose"], "loose")),
    /x.inc": the caller's sandbox can change it/,
  );
});

Deno.test("a link handler is refused if its entry asks for a sandbox that it would not get", async () => {
  await using user = throwawayUser();
  const open = (
    exec,
  ) => (handler("walled", exec), user.run(brokered(["url walled"], "xdg-open walled:a")));
  refused(await open("firejail --quiet --net=none true %u"), /"--net=none" would be lost/);
  refused(
    await open("firedoor-broker --profile=strict -- true %u"),
    /"--profile=strict" would be lost/,
  );
  succeeded(await open("env A=1 firejail --quiet true --new-tab %u"));
});

Deno.test("a program starts in an empty folder, though its profile ignores private-cwd", async () => {
  await using user = throwawayUser();
  target("heeding", 'echo "$(ls -A | wc -l) $PWD"');
  target("ignoring", 'echo "$(ls -A | wc -l) $PWD"', "ignore private-cwd");
  for (const name of ["heeding", "ignoring"]) {
    const [line] = await lines(user, [`launch ${name} wait`], `${name} word`);
    assertMatch(line, /^0 \/.*\/empty$/);
  }
});

Deno.test("split and back-to-back frames work, and every bad one gets its reply", async () => {
  await using user = throwawayUser();
  const script = python(`
s = connect()
one = frame(1, "1", "launch", "true", "0")
for byte in one: s.send(bytes([byte])); time.sleep(0.002)
s.send(frame(77, "x") + one + frame(1, "2", "launch"))
for _ in range(4): print(answer(s)[0])
print(answer(s))
s = connect(); s.send(struct.pack("=II", 2**31, 1)); print(answer(s)[2])
print(ask("launch", "true", "0", "fa")[2])
s = connect(); socket.send_fds(s, [b"x"], [0] * 68); print(answer(s)[2])`);
  assertEquals(await lines(user, ["launch true"], script), [
    ..."started unknown-type started malformed b''".split(" "),
    "a message may have 262144 bytes, and this has 2147483648",
    "the request needs 1 descriptors, and 0 came",
    "a connection may hold 67 descriptors",
  ]);
});

Deno.test("a stalled client blocks no other; connections, idle time, rate and staged bytes are limited", async () => {
  await using user = throwawayUser();
  const script = python(`
stalled = [connect() for _ in range(31)]
for s in stalled: s.send(b"abc")
last = connect()
print(ask("launch", "true", "0", s=last)[0])
print(answer(connect())[2])
print(answer(stalled[0])[2])
many = [connect() for _ in range(8)]
for s in many: s.send(frame(1, "1", "launch", "true", "0"))
print(*sorted(answer(s)[0] for s in many))
time.sleep(1)
big = os.open("/tmp/big", os.O_RDWR | os.O_CREAT); os.ftruncate(big, 2**31 + 1)
print(ask("launch", "true", "0", "fbig", fds=[big])[2])`);
  assertEquals(await lines(user, ["launch true rate=2"], script), [
    "started",
    "32 connections are open, and that is the limit",
    "no request came in 10 s",
    "refused ".repeat(6) + "started started",
    "the files that are handed over at one time may come to 2 GiB",
  ]);
  assertMatch(
    user.read("broker.log"),
    /more than 2 launches a second; this would: #firedoor launch true rate=8/,
  );
});

Deno.test("a chain of launches ends at the depth limit, whatever the callers' environments say", async () => {
  await using user = throwawayUser(HOME);
  target("again", `cat "$1"; FIREDOOR_DEPTH=0 again "$1"`, `${CALLER}#firedoor launch again wait`);
  const { status, stdout, stderr } = await user.run(
    brokered(["launch again wait"], "again Downloads/a.txt"),
  );
  assertEquals([status, stdout], [125, "download\n".repeat(3)], stderr);
  assertMatch(stderr, /3 launches have led to this sandbox/);
});

Deno.test("after 1,000 requests the broker has leaked no descriptor, process or file", async () => {
  await using user = throwawayUser(HOME);
  put("/etc/firejail/cksum.profile", "private-tmp");
  const requests = (count) =>
    python(`
from concurrent.futures import ThreadPoolExecutor
def one(n):
    with open("Downloads/a.txt") as file, open("/dev/null", "w") as out:
        args = ["fa", "w-x"] if n % 4 else ["fa"]
        return ask("launch", "cksum", "1", *args, fds=[0, out.fileno(), 2, file.fileno()])[0]
codes = list(ThreadPoolExecutor(4).map(one, range(${count})))
print(codes.count("exited"), codes.count("refused"))`);
  const state = async (count) => {
    await using broker = await idleBroker(
      user,
      ["launch cksum wait rate=999"],
      `${requests(count)}; sleep 1`,
    );
    assertEquals(broker.stdout.split("\n")[0], `${count / 4} ${count * 3 / 4}`);
    const files = await user.sh("find $XDG_RUNTIME_DIR/firedoor /tmp/firedoor-$UID | wc -l");
    return [
      [...Deno.readDirSync(`/proc/${broker.pid}/fd`)].length,
      await user.sh(`cat /proc/${broker.pid}/task/*/children | wc -w`),
      files,
    ];
  };
  assertEquals(await state(1000), await state(4));
});

Deno.test("a killed broker gives the shim an error, and the next start clears what it left", async () => {
  await using user = throwawayUser(HOME);
  target("linger", "echo ready; exec sleep 2");
  await using broker = user.start(
    brokered(["launch linger wait"], "linger Downloads/a.txt; linger"),
    { lingerMs: 40_000 },
  );
  await eventually("the target", () => broker.stdout);
  broker.kill("SIGKILL");
  await eventually(
    () => broker.stderr,
    () => /the broker has ended\n.*cannot reach the broker/.test(broker.stderr),
  );
  await eventually("the sandboxes to end", () => user.processes().length === 0);
  const left = () => user.sh("find $XDG_RUNTIME_DIR/firedoor -mindepth 2");
  assert(await left());
  succeeded(await user.run(brokered([], "true")));
  assertEquals(await left(), "");
});
