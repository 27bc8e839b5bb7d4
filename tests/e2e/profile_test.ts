import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { firejailConfig, put } from "../rig/files.ts";
import { run, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const OWN = ".config/firejail";
const profile = (user, ...args) => user.run(["firedoor-profile", ...args]);

const FINDINGS = [
  ["blaklist /a", `1: error: unknown directive "blaklist"; write: blacklist /a`],
  ["--private-tmp", "write: private-tmp"],
  ["net=none", "write: net none"],
  ["x11 xephir", "write: x11 xephyr"],
  ["nosound yes", "1: error: nosound takes no argument; write: nosound"],
  ["blacklist", "1: error: blacklist needs an argument"],
  [
    "caps.keep CAP_SETUID,chown",
    `error: unknown capability "CAP_SETUID"; write: caps.keep setuid,chown`,
  ],
  [
    "caps.keep setuid, chown",
    "error: a list takes commas and no spaces; write: caps.keep setuid,chown",
  ],
  ["private-bin sh, ls", "warning: a list takes commas and no spaces; write: private-bin sh,ls"],
  [
    "seccomp.drop ptrase",
    `error: unknown system call "ptrase", which firejail skips; write: seccomp.drop ptrace`,
  ],
  ["seccomp.keep reed", "warning: unknown system call"],
  ["protocol unix,inet5", `error: unknown protocol "inet5"`],
  ["blacklist $HOME/a", "error: $HOME needs braces; write: blacklist ${HOME}/a"],
  ["blacklist ${HOEM}/a", "write: blacklist ${HOME}/a"],
  ["blacklist ${DOCUMENTS}/a", "error: ${DOCUMENTS} can only stand alone"],
  [`blacklist "/a b"`, "write: blacklist /a b"],
  ["blacklist /Tom & Jerry", "write: blacklist /Tom ? Jerry"],
  [
    "blacklist /a#b",
    `error: "#" starts a comment, so the path ends before it; write: blacklist /a?b`,
  ],
  [
    "blacklist .ssh",
    'error: ".ssh" is no absolute path, and firejail expands no variable; write: blacklist ${HOME}/.ssh',
  ],
  ["blacklist /a /b", "error: this is read as one path"],
  ["rlimit-as 2GB", "write: rlimit-as 2g"],
  [
    "\ufeff# comment\nbogus",
    "1: error: the file starts with a byte order mark",
    "2: error: unknown directive",
  ],
  [
    Uint8Array.from([255, 254, ...[..."tab\r\nbogus"].flatMap((c) => [c.charCodeAt(0), 0])]),
    "1: error: the file is saved as UTF-16",
    "2: error: unknown",
  ],
  ["noroot\rseccomp", "error: firejail skips all that follows a carriage return"],
  ["include disable-comon.inc", "error: cannot include", "write: include disable-common.inc"],
  ["include /etc/firejail/*.inc", "error: include takes no wildcard"],
  ["include ~/a.profile", "1: error: the includes form a cycle"],
  [
    "include disable-common.inc\nnoblacklist ${HOME}/.ssh",
    "2: warning: this comes too late for the blacklist at /etc/firejail/disable-common.inc:",
  ],
  ["whitelist ~/a\nnowhitelist ${HOME}/a", "2: error: this comes too late for the whitelist"],
  ["nosound\nignore nosound", "2: warning: this comes too late"],
  ["include disable-xdg.inc\nignore include disable-xdg.inc", "2: warning: this comes too late"],
  [
    "whitelist ~/a/b\nblacklist ~/a*",
    "1: warning: blacklist at",
    `put "noblacklist \${HOME}/a" above that`,
  ],
  ["whitelist /media/usb\ndisable-mnt", "1: warning: disable-mnt at"],
  ["private\nwhitelist ~/a", "2: warning: private at"],
  ["bind /a,/b", "error: only root may use bind"],
  ["tmpfs /srv", "error: only root gets a tmpfs"],
  ["net br0", "error: firejail skips net, and gives the program the host's network: line"],
  ["caps.drop chown\ncaps.keep kill", "2: error: caps.drop and caps.keep share one list"],
  ["caps.keep kill\ncaps.drop chown", "2: error: caps.drop and caps.keep share one list"],
  [
    "caps.keep kill\ncaps.drop chown\ncaps.drop all",
    `1: warning: this does nothing, since "caps.drop all" at`,
  ],
  ["caps.drop chown\ncaps", `2: warning: this does nothing, since "caps.drop chown" at`],
  ["seccomp.drop chroot\nseccomp", `2: warning: this does nothing, since "seccomp.drop chroot" at`],
  [
    "seccomp.keep read\nseccomp.drop chroot",
    `2: warning: this does nothing, since "seccomp.keep read" at`,
  ],
  ["dbus-user.talk a.b", `warning: without "dbus-user filter"`],
  ["?HAS_NETT: nosound", "write: ?HAS_NET: nosound"],
  ["?HAS_APPIMAGE: bogus", "warning: once HAS_APPIMAGE holds"],
  [
    "#firedoor lanch imv",
    `error: a rule starts with launch, open, url, connect, save, print or companions, not "lanch"; did you mean "launch"?`,
  ],
];

Deno.test("lint names each fault with its line, and exits 1 only for an error", async () => {
  await using user = throwawayUser();
  using _ = firejailConfig("restricted-network yes");
  for (const [text, ...wanted] of FINDINGS) {
    user.write({ "a.profile": text });
    const { status, stdout, stderr } = await profile(user, "lint", "a.profile");
    for (const each of wanted) assertStringIncludes(stdout + stderr, each);
    assertMatch(stdout, /^(?:a\.profile:\d+: (?:error|warning): .+\n)+$/);
    assertEquals(status, stdout.includes(": error: ") ? 1 : 0);
    const fix = /; write: (.*)/.exec(stdout)?.[1];
    if (!fix) continue;
    user.write({ "a.profile": fix });
    assertEquals(succeeded(await profile(user, "lint", "a.profile")), "", fix);
  }
});

Deno.test("lint is silent where the order is right, and reads a .local file in its profile", async () => {
  await using user = throwawayUser({
    "a.profile":
      "noblacklist ~/.ssh\r\nwhitelist ~/.ssh # mine\nignore nosound\ninclude default.profile\nnosound\n",
    [`${OWN}/firefox.local`]: "whitelist ${HOME}/.ssh\n",
  });
  assertEquals(succeeded(await profile(user, "lint", "a.profile")), "");
  assertMatch(
    succeeded(await profile(user, "lint", OWN)),
    /^\S+firefox.local:1: warning: blacklist at .* undoes/,
  );
});

Deno.test("lint goes by the version that is named, and by this host's firejail.config", async () => {
  await using user = throwawayUser({
    "a.profile": "shell none\nrestrict-namespaces\nprivate-etc\nprivate-home a.profile\n",
  });
  const errors = async (version) =>
    JSON.parse(
      (await profile(user, "lint", "--json", `--firejail-version=${version}`, "a.profile")).stdout,
    ).map((
      { line },
    ) => line);
  assertEquals(await errors("0.9.44"), [2, 3]);
  assertEquals(await errors("0.9.72"), [3]);
  assertEquals(await errors("0.9.80"), [1]);
  assertEquals(await errors("0.9.82"), [1, 4]);
  refused(
    await profile(user, "lint", "--firejail-version=new", "a.profile"),
    /no firejail version/,
    2,
  );
  using _ = firejailConfig("seccomp no");
  assertMatch(
    (await profile(user, "lint", "default")).stdout,
    /error: firejail skips seccomp: line \d+ of .* "seccomp no"/,
  );
  assertMatch(
    succeeded(await profile(user, "explain", "default")),
    /seccomp +NO filter[^]*not applied/,
  );
});

Deno.test("a profile is found by path, name or program, the user's first, else it is the default", async () => {
  await using user = throwawayUser({ [`${OWN}/wget.profile`]: "tab", "my file": "tab" });
  const found = async (name, who = user) =>
    JSON.parse(succeeded(await profile(who, "explain", "--json", name))).profile;
  assertEquals(await found("my file"), user.path("my file"));
  assertEquals(await found("wget"), user.path(`${OWN}/wget.profile`));
  assertEquals(await found("/usr/bin/okular"), "/etc/firejail/okular.profile");
  assertEquals(await found("okular.profile"), "/etc/firejail/okular.profile");
  assertEquals(await found("unheard-of"), "/etc/firejail/default.profile");
  assertEquals(await found("unheard-of", { run }), "/etc/firejail/server.profile");
  assertMatch(
    (await profile(user, "explain", "firefx")).stderr,
    /has no profile.*did you mean "firefox"/,
  );
  refused(await profile(user, "explain", "./gone"), /no such file/, 1);
});

Deno.test("explain fits one screen, and follows conditions and ignore", async () => {
  await using user = throwawayUser({
    "a.profile":
      "ignore nosound\nnosound\n?HAS_NET: no3d\nnet none\n?HAS_NET: notv\n#firedoor url https\nprotocol unix,inet\nprotocol -inet",
  });
  const screen = succeeded(await profile(user, "explain", "firefox")).split("\n");
  assert(screen.length <= 24 && screen.every((line) => line.length <= 80), screen.join("\n"));
  const { lines, summary } = JSON.parse(
    succeeded(await profile(user, "explain", "--json", "a.profile")),
  );
  assertEquals(
    lines.slice(0, 2),
    [[4, "net none"], [5, "notv"]].map(([line, text]) => ({
      file: user.path("a.profile"),
      line,
      text,
    })),
  );
  assertEquals([summary.network, summary.broker], ["none; sockets: unix", "url https"]);
});

Deno.test("why gives the deciding line and its include chain, also for a file that is yet to come", async () => {
  await using user = throwawayUser({
    ".ssh/id": "",
    "a.profile": "tab\ninclude default.profile\nread-only ~/x/*.txt",
  });
  assertMatch(
    succeeded(await profile(user, "why", "a.profile", ".ssh/id")),
    /^hidden .*\n {2}\S+disable-common.inc:\d+: blacklist \$\{HOME\}\/.ssh\n.* from \S+default.profile:\d+\n.* from \S+a.profile:2\n/,
  );
  const { access, exists, decidedBy } = JSON.parse(
    succeeded(await profile(user, "why", "--json", "a.profile", "~/x/new.txt")),
  );
  assertEquals([access, exists, decidedBy.line], ["read-only", false, 3]);
});

Deno.test("cycles, includes that multiply, huge and binary files are refused under a memory cap", async () => {
  await using user = throwawayUser({
    ...Object.fromEntries(
      Array.from(
        { length: 15 },
        (_, n) => [`${n}.inc`, n < 14 ? `include ~/${n + 1}.inc\n`.repeat(9) : "tab"],
      ),
    ),
    "cycle.profile": "include ~/cycle.profile\n".repeat(50),
    "many.profile": "a\n".repeat(4_000_000),
    "wrong.profile": "blacklst /a\n".repeat(400_000),
    "long.profile": "a".repeat(8_000_000),
    "stars.profile": `blacklist /${"*a".repeat(99)}b\nwhitelist /${"a".repeat(200)}/x\nbogus`,
  });
  await user.sh("truncate -s 9G huge.profile; cp /bin/ls binary.profile; mkfifo fifo.profile");
  put("/data/zero.profile", "include /dev/zero");
  const cases = {
    "0.inc": /more than \d+ (files|lines)/,
    "cycle.profile": /cycle|more than/,
    "many.profile": /more than \d+ lines/,
    "wrong.profile": /unknown directive|faulty lines/,
    "long.profile": /unknown directive/,
    "stars.profile": /unknown directive/,
    "huge.profile": /larger than/,
    "binary.profile": /not text/,
    "fifo.profile": /it is a FIFO/,
    "/data/zero.profile": /it is a device/,
  };
  for (const [file, pattern] of Object.entries(cases)) {
    for (const action of ["lint", "explain"]) {
      const { status, stdout, stderr } = await user.run([
        "prlimit",
        "--data=1000000000",
        "--cpu=20",
        "firedoor-profile",
        action,
        file,
      ]);
      assertMatch((stdout + stderr).slice(0, 2000), pattern, `${file}: ${stderr.slice(0, 300)}`);
      assertEquals(status, 1, file);
    }
  }
});
