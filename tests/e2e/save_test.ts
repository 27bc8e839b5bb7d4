import { assert, assertEquals, assertMatch, assertNotMatch } from "@std/assert";
import { brokered, CALLER } from "../rig/broker.ts";
import { exists, put } from "../rig/files.ts";
import { eventually, sh } from "../rig/process.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const FILES = { "in/doc.txt": "old", notes: "private" };
const SAVING = ".local/share/firedoor/saving";

/** `await_go NAME` waits in the viewer until the test has called `go(user, NAME)`. */
const PRELUDE = `await_go() { until [ -e "$FIREDOOR_SAVE/.go$1" ]; do sleep 0.05; done; }\n`;
const go = (user, name = "") => user.sh(`cd ${SAVING}/*/1/Saved; touch ".go$1"`, name);

const view = (user, script, args = ["in/doc.txt"], options = {}) =>
  user.start(
    ["firedoor-open", "--allow=save", ...scriptViewer(PRELUDE + script), ...args],
    options,
  );
const told = (viewer, pattern) =>
  eventually(() => `${pattern} in: ${viewer.stderr}`, () => pattern.test(viewer.stderr));

/** Each entry below a folder, as "PATH/" or "PATH=CONTENT". */
async function contents(user, folder = "Downloads") {
  const script = `cd ${folder} 2>/dev/null || exit 0
    find . -mindepth 1 -type d -printf '%P/\\n' -o -type f -printf '%P=' -exec head -c 20 {} ';' \\
      -printf '\\n' -o -printf '%P is special\\n'`;
  return (await user.sh(script)).split("\n").filter(Boolean).sort();
}
const kept = (user) => contents(user, ".local/share/firedoor/kept/*");

Deno.test("a save beside the file, in home or in the working directory arrives at once", async () => {
  await using user = await throwawayUser(FILES);
  await using viewer = view(
    user,
    `printf 1 > "\${1%/*}/a"; printf 2 > ~/b; printf 3 > c; printf 4 > "$FIREDOOR_SAVE/d"; await_go`,
  );
  await eventually("the saves", async () => (await contents(user)).join() === "a=1,b=2,c=3,d=4");
  await told(viewer, new RegExp(`^firedoor-open: saved "a".* in "${user.home}/Downloads"\n`));

  await go(user);
  assertEquals((await viewer.result).status, 0);
  assertEquals(await contents(user), ["a=1", "b=2", "c=3", "d=4"]);
  assertEquals([await contents(user, SAVING), await kept(user)], [[], []]);
});

Deno.test("the opened file can be saved under its name, and the original stays", async () => {
  await using user = await throwawayUser({ ...FILES, "other/doc.txt": "two" });
  const looked = await view(user, `cat "$@"`, ["in/doc.txt", "other/doc.txt"]).result;
  assertEquals(looked, { status: 0, stdout: "oldtwo", stderr: "" });
  assert(!exists(user.path("Downloads")));

  const { stdout } = await view(
    user,
    `printf new > "$1"; cd ${user.home}
    for f in in/doc.txt in/new new; do (echo x > $f) 2>/dev/null && echo wrote $f; done
    ln in/doc.txt ~/linked 2>/dev/null && echo linked; cat notes Downloads/* ~/../record 2>/dev/null`,
  ).result;
  assertEquals([stdout, user.read("in/doc.txt")], ["", "old"]);
  assertEquals(await contents(user), ["doc.txt=new"]);
});

Deno.test("a large file and standard input are shown without a copy on the disk", async () => {
  await using user = await throwawayUser(FILES);
  await user.sh("truncate -s 65M big");
  const script =
    `for f; do test -L "$f" && wc -c < "$f"; (echo > "$f") 2>/dev/null && echo wrote; done`;
  const { stdout, stderr } = await view(user, script, ["big", "-"], { input: "four" }).result;
  assertEquals([stdout, stderr], [`${65 << 20}\n4\n`, ""]);
});

Deno.test("companions stay beside their file, and an opened folder stays read-only", async () => {
  await using user = await throwawayUser({ "in/a.mkv": "", "in/a.srt": "words", "in/b.srt": "" });
  const beside = `cd "\${1%/*}"; ls; cat a.srt; printf x > shot.png`;
  const { stdout } = await view(user, beside, ["--allow=companions", "in/a.mkv"]).result;
  assertEquals(stdout, "a.mkv\na.srt\nwords");

  const inFolder = `cp "$1/a.srt" ~; cp "$1/a.srt" "$1/c.srt"`;
  assertMatch((await view(user, inFolder, ["in"]).result).stderr, /Read-only/);
  assertEquals(await contents(user), ["a.srt=words", "shot.png=x"]);
});

Deno.test("the viewer's settings are where it seeks them, and are not delivered", async () => {
  await using user = await throwawayUser({ ...FILES, ".themes/a": "theme", ".secret": "" });
  const script = `cat ~/.themes/a; echo x > ~/.config/state; ls -A ~ | grep secret`;
  const { stdout, stderr } = await view(user, script).result;
  assertEquals([stdout, stderr, await kept(user)], ["theme", "", []]);
});

Deno.test("nothing is overwritten: each version gets a free name, up to a limit", async () => {
  await using user = await throwawayUser({ ...FILES, "Downloads/a.tar.gz": "mine" });
  await user.sh("ln -s ../planted 'Downloads/a (2).tar.gz'");
  await using viewer = view(
    user,
    `for n in $(seq 11); do printf $n > a.tar.gz; await_go $n; done; printf last > a.tar.gz`,
  );
  for (let count = 1; count <= 10; count++) {
    await told(viewer, new RegExp(`saved "a \\(${count + 2}\\).tar.gz"`));
    await go(user, String(count));
  }
  await told(viewer, /after 10 versions, the last arrives when the program ends/);
  await go(user, "11");
  await viewer.result;

  const names = ["a.tar.gz", "a (3).tar.gz", "a (12).tar.gz", "a (13).tar.gz"];
  assertEquals(names.map((name) => user.read(`Downloads/${name}`)), ["mine", "1", "10", "last"]);
  assertEquals([(await contents(user)).length, exists(user.path("planted"))], [13, false]);
});

Deno.test("a file arrives once it is complete, and not again while it stays the same", async () => {
  await using user = await throwawayUser(FILES);
  await using viewer = view(
    user,
    `mkdir dir; exec 3> slow 4> dir/slow; printf half >&3; printf half >&4; : > placeholder
    printf x > t.tmp; mv t.tmp held; chmod 644 held; exec 5<> held; printf x > first; await_go 1
    printf x > first; chmod +x first; printf x > second; await_go 2
    printf whole >&3; printf whole >&4; exec 3>&- 4>&-; await_go 3`,
  );
  await told(viewer, /"first"/);
  await go(user, "1");
  await told(viewer, /"second"/);
  const early = ["first=x", "held=x", "second=x"];
  assertEquals(await contents(user), early);

  await go(user, "2");
  await told(viewer, /"dir"/);
  await go(user, "3");
  await viewer.result;
  const late = ["dir/", "dir/slow=halfwhole", "placeholder=", "slow=halfwhole"];
  assertEquals(await contents(user), [...early, ...late].sort());
});

Deno.test("what is added to a folder that has arrived joins it, and follows no link", async () => {
  await using user = await throwawayUser({ ...FILES, "Downloads/x/mine": "0", "away/own": "0" });
  await using viewer = view(
    user,
    `mkdir -p x/sub; printf 1 > x/sub/a; printf 2 > x/.dot; await_go 1; printf 3 > x/sub/b; await_go 2
    printf 4 > x/sub/c; chmod 500 x/sub`,
  );
  await told(viewer, /saved "x \(2\)"/);
  await go(user, "1");
  await eventually("the addition", () => exists(user.path("Downloads/x (2)/sub/b")));
  assertEquals(await contents(user, "'Downloads/x (2)'"), [".dot=2", "sub/", "sub/a=1", "sub/b=3"]);

  await user.sh(`cd 'Downloads/x (2)'; rm -r sub; ln -s ~/away sub`);
  await go(user, "2");
  await viewer.result;
  assertEquals([await contents(user, "away"), user.read("Downloads/x (2)/sub (2)/c")], [
    ["own=0"],
    "4",
  ]);
  assertEquals(await contents(user, SAVING), []);
});

Deno.test("only plain files and folders arrive, with harmless names and modes", async () => {
  await using user = await throwawayUser(FILES);
  const { stderr } = await view(
    user,
    `mkdir d; for at in . d; do ln -s ${user.home}/notes $at/link; ln -s ${user.home} $at/home
      mkfifo $at/fifo; printf x > $at/run; chmod 6777 $at/run; done
    printf y > "$(printf 'a\\nb\\033\\342\\200\\256\\377')"; printf z > .profile; printf w > shut; chmod 0 shut`,
  ).result;
  assertEquals(await contents(user), ["a_b___=y", "d/", "d/run=x", "run=x"]);
  assertEquals(await user.sh("find Downloads -type f -perm /7111"), "");
  assertMatch(stderr, /cannot deliver "d\/\w+".*: only plain files and folders arrive/);
  assertMatch(stderr, /cannot deliver ".profile": hidden names do not arrive/);
  assertMatch(stderr, /kept ".profile", "shut" in ".*firedoor\/kept\//);
  assertEquals(
    await user.sh("cd .local/share/firedoor/kept/*; chmod u+r shut; cat .profile shut"),
    "zw",
  );
});

Deno.test("swapping folders and files for links while they are read brings nothing out", async () => {
  await using user = await throwawayUser({ ...FILES, "secret/f": "private" });
  const swapper = `import ctypes, os, time
os.mkdir("d"); open("d/f", "w").write("own"); os.symlink("${user.home}/secret", "e")
open("f", "w").write("own"); os.symlink("${user.home}/notes", "g")
swap = lambda a, b: ctypes.CDLL(None).renameat2(-100, a, -100, b, 2)
for pause in range(590, 610, 4):
    time.sleep(pause / 1000)
    for _ in range(2001): swap(b"d", b"e"); swap(b"f", b"g")`;
  assertEquals((await view(user, `python3 -c '${swapper}'`).result).status, 0);
  const arrived = (await contents(user)).join();
  assertMatch(arrived, /=own/);
  assertNotMatch(arrived, /private|special/);
});

Deno.test("lock, temporary and backup files are neither delivered nor announced", async () => {
  await using user = await throwawayUser(FILES);
  const { stderr } = await view(
    user,
    `mkdir d Downloads; for f in '.~lock.doc.txt#' 'd/.~lock.a#' doc.txt~ .doc.txt.swp doc.txt.bak lu1.tmp \\
      Gemfile Gemfile.lock; do printf x > "$f"; done`,
  ).result;
  assertEquals(await contents(user), ["Gemfile.lock=x", "Gemfile=x", "d/"]);
  assertNotMatch(stderr, /doc\.txt|tmp|kept|~lock/);
  assertEquals(await kept(user), ["doc.txt.bak=x", "lu1.tmp=x"]);
});

Deno.test("what is beyond a limit is kept, and the user is told where", async () => {
  await using user = await throwawayUser(FILES);
  const { stderr } = await view(
    user,
    `truncate -s 1T sparse; mkdir many; (cd many; seq 10001 | xargs touch); printf x > fine
    python3 -c 'import os\nfor _ in range(3000): os.mkdir("deep"); os.chdir("deep")'`,
  ).result;
  assertEquals(await contents(user), ["fine=x"]);
  assertMatch(stderr, /"sparse": the limit of 4 GiB/);
  assertMatch(stderr, /"many": the limit of 10000 files and folders/);
  assertMatch(stderr, /"deep": the limit of 32 levels/);
  assertMatch(stderr, /kept "deep", "many", "sparse" in /);
  assertEquals(await user.sh("ls .local/share/firedoor/kept/*"), "deep\nmany\nsparse\n");

  const flood = await view(user, "for n in $(seq 1005); do echo > $n; done").result;
  assertMatch(flood.stderr, /and 2 more: the limit of 1000 new names/);
  assertEquals(await user.sh("ls Downloads | wc -l"), "1001\n");
});

Deno.test("after a crash, the next start delivers what had not arrived, and only that", async () => {
  await using user = await throwawayUser(FILES);
  await using viewer = view(user, `printf 1 > before; await_go; printf 2 > after`);
  await told(viewer, /saved "before"/);
  viewer.kill("SIGKILL");

  const plainStart = () => user.run(["firedoor-open", "--viewer=true", "in/doc.txt"]);
  assertEquals((await plainStart()).stderr, "", "the viewer still runs");
  await go(user);
  await eventually("the end", () => user.processes().length === 0);
  assertMatch((await plainStart()).stderr, /^firedoor-open: saved "after" in .*\n$/);
  assertEquals([await contents(user), await contents(user, SAVING)], [["after=2", "before=1"], []]);
});

Deno.test("Downloads is the desktop's, unless that is missing or holds settings", async () => {
  await using user = await throwawayUser(FILES);
  const saveWith = async (value, name) => {
    user.write({ ".config/user-dirs.dirs": `XDG_DOWNLOAD_DIR="${value}"\n` });
    return (await view(user, `printf x > ${name}`).result).stderr;
  };
  await saveWith("$HOME/Téléchargements", "a");
  await saveWith("/media/unplugged/in", "b");
  await saveWith("$HOME/", "c");
  assertEquals(await contents(user, "Téléchargements"), ["a=x"]);
  assertEquals(await contents(user), ["b=x", "c=x"]);

  await user.sh("mkdir .config/autostart; ln -s .config/autostart Linked");
  assertMatch(await saveWith("$HOME/Linked", "d"), /autostart", which is hidden[^]*kept "d"/);
  assertEquals([await contents(user, ".config/autostart"), await kept(user)], [[], ["d=x"]]);
});

Deno.test("when Downloads is full, the user is told at once and the file is kept", async () => {
  await using user = await throwawayUser({ ...FILES, "Downloads/x": "" });
  await sh(`mount -t tmpfs -o size=8k,uid=${user.uid} tmpfs "$1"`, user.path("Downloads"));
  await using viewer = view(user, `seq 20000 > big; await_go`);
  await told(viewer, /cannot deliver "big": no space left on device/);
  await go(user);
  assertMatch((await viewer.result).stderr, /kept "big" in/);
  assertEquals(await contents(user), []);
  assertEquals(await user.sh("tail -1 .local/share/firedoor/kept/*/big"), "20000\n");
});

Deno.test("nothing is overwritten on a file system that cannot rename with care", async () => {
  await using user = await throwawayUser({ ...FILES, "real/a": "mine", "Downloads/x": "" });
  await sh(`bindfs -o nonempty "$1/real" "$1/Downloads"`, user.home);
  try {
    await view(user, `printf 1 > a; mkdir d; printf 2 > d/b`).result;
    assertEquals(await contents(user), ["a (2)=1", "a=mine", "d/", "d/b=2"]);
  } finally {
    await sh(`umount -l "$1"`, user.path("Downloads"));
  }
});

Deno.test("without a terminal, a save is a notification; while idle, nothing is read", async () => {
  await using user = await throwawayUser({
    ...FILES,
    "bin/notify-send": `#!/bin/sh\necho "$@" >> ~/notified\n`,
  });
  const env = { PATH: `${user.home}/bin:${user.env.PATH}`, DISPLAY: ":99" };
  await using viewer = view(user, `printf x > a; sleep 60`, ["--x11=none", "in/doc.txt"], { env });
  await eventually("a notification", () => exists(user.path("notified")) && user.read("notified"));
  assertMatch(user.read("notified"), /saved "a" in/);

  const field = (file, name) =>
    Number(Deno.readTextFileSync(`/proc/${viewer.pid}/${file}`).match(`${name}:\\s+(\\d+)`)[1]);
  await eventually("a second without a read", async () => {
    const reads = field("io", "syscr");
    await sh("sleep 1");
    return field("io", "syscr") === reads;
  }, 10);
});

Deno.test("with --write, edits reach the original and other saves reach Downloads", async () => {
  await using user = await throwawayUser(FILES);
  await using viewer = view(user, `printf new > "$1"; printf x > "$1.pdf"; await_go`, [
    "--write",
    "in/doc.txt",
  ]);
  await told(viewer, /saved "doc.txt.pdf"/);
  await go(user);
  assertNotMatch((await viewer.result).stderr, /kept/);
  assertEquals([user.read("in/doc.txt"), await contents(user)], ["new", ["doc.txt.pdf=x"]]);
});

Deno.test("a profile's line opens the door, --dry-run shows it, and without it there is none", async () => {
  await using user = await throwawayUser(FILES);
  const open = (...args) =>
    user.run(["firedoor-open", ...args, ...scriptViewer(`printf x > "\${1%/*}/a"`), "in/doc.txt"]);
  assertMatch((await open()).stderr, /Read-only/);

  user.write({ ".config/firejail/firedoor-viewer.local": "#firedoor save\n" });
  const plans = [
    await open("--dry-run"),
    await user.run(brokered(["save"], "").toSpliced(1, 0, "--dry-run")),
  ];
  for (const { stdout } of plans) {
    assertMatch(stdout, /^# what is saved in ".*\/Saved" arrives in ".*\/Downloads"$/m);
    assertMatch(stdout, /FIREDOOR_SAVE=/);
  }
  assertEquals([await contents(user), await contents(user, SAVING)], [[], []]);

  await open();
  assertEquals(await contents(user), ["a=x"]);
});

Deno.test("a broker's app saves whatever its profile does with home", async () => {
  await using user = await throwawayUser(FILES);
  const profiles = {
    whitelist: CALLER,
    private: "private\n",
    both: "private\nprivate-tmp\n",
    readonly: "read-only ${HOME}\nprivate-cache\n",
    stock: "include /etc/firejail/default.profile\n",
  };
  for (const [name, text] of Object.entries(profiles)) {
    const profile = put(`/data/${name}.profile`, `${text}#firedoor save\n`);
    const script = `[ "$PWD" = "$FIREDOOR_SAVE" ] && printf x > ${name}`;
    const { status, stderr } = await user.run(brokered([], script, { profile }));
    assertMatch(stderr, new RegExp(`^firedoor-broker: saved "${name}" in`));
    assertEquals([status, user.read(`Downloads/${name}`)], [0, "x"]);
  }

  const options = { profile: "/data/stock.profile", args: ["in/doc.txt"] };
  await user.run(brokered([], `cp "$1" "$FIREDOOR_SAVE"`, options));
  assertEquals(user.read("Downloads/doc.txt"), "old");
  refused(await user.run(brokered(["companions"], "")), /companions is a rule for the viewers/);
});
