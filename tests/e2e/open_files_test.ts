import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { exists, override, pdf, put } from "../rig/files.ts";
import { eventually, run, sh, succeeded } from "../rig/process.ts";
import { scriptViewer, throwawayUser } from "../rig/user.ts";

const SHOW = scriptViewer(
  `for f; do printf '%s=' "\${f##*/}"; cat "$f"; ls -A "\${f%/*}" | grep -c sibling; done; true`,
);
const staged = (user) =>
  user.sh(
    `find ~/.cache "$XDG_RUNTIME_DIR" /var/tmp -path '*firedoor*/stage/*' 2>/dev/null || true`,
  );

const NAMES = [
  "Tom & Jerry.pdf",
  "a..b.pdf",
  "..hidden",
  "-n",
  "--help",
  "007",
  "1e3",
  "line\nbreak",
  "tab\tand\rreturn",
  `!"#$%&'()*+,;<=>?@[\\]^_\`{|}~`,
  "${HOME}",
  " two  spaces ",
  "日本語 🙂.pdf",
  "x".repeat(255),
];

Deno.test("a file of any name opens under that name, in home and elsewhere", async () => {
  await using user = await throwawayUser();
  for (const folder of [`${user.home}/in`, "/tmp/in"]) {
    user.write({ [`${folder}/sibling`]: "" });
    for (const name of NAMES) {
      user.write({ [`${folder}/${name}`]: "text" });
      assertEquals(
        succeeded(await user.run(["firedoor-open", ...SHOW, "--", name], { cwd: folder })),
        `${name}=text0\n`,
      );
    }
  }
  assertEquals(await staged(user), "");
});

Deno.test("a name that is not UTF-8 keeps its bytes, as a path and as a URI", async () => {
  await using user = await throwawayUser();
  const script = `printf text > $'caf\\xe9.txt'; firedoor-open "$@" caf* "file://$PWD/caf%E9.txt"`;
  const output = await user.sh(
    script,
    ...scriptViewer(`for f; do basename "$f" | od -An -tx1; cat "$f"; done`),
  );
  assertEquals(output, " 63 61 66 e9 2e 74 78 74 0a\ntext".repeat(2));
});

Deno.test("a sibling whose name differs only in punctuation stays hidden", async () => {
  await using user = await throwawayUser({
    "in/a&b": "opened",
    "in/a,b": "private",
    "in/axb": "private",
  });
  const look = scriptViewer(`cat "$1"; cat ~/in/* 2>/dev/null; true`);
  assertEquals(succeeded(await user.run(["firedoor-open", ...look, "in/a&b"])), "opened");
});

Deno.test("a file opens wherever it lies, and its siblings stay hidden", async () => {
  await using user = await throwawayUser();
  const places = [
    user.home,
    user.runtimeDir,
    "/tmp",
    "/var/tmp",
    "/dev/shm",
    "/media/usb",
    "/mnt",
    "/run/media/u/key",
  ];
  for (
    const place of [
      ...places,
      "/data/deep/er",
      "/srv",
      "/var/log/app",
      "/home/other",
      "/odd, top",
      "",
    ]
  ) {
    put(`${place}/doc.txt`, "text");
    put(`${place}/sibling`, "");
    const look = scriptViewer(`cat "$1"; ! cat "${place}/sibling" 2>/dev/null`);
    assertEquals(
      succeeded(await user.run(["firedoor-open", ...look, `${place}/doc.txt`])),
      "text",
      place,
    );
    Deno.removeSync(`${place}/doc.txt`);
  }
  const licence = "/usr/share/common-licenses/BSD";
  assertEquals(
    await user.sh(`firedoor-open --viewer cat ${licence}`),
    Deno.readTextFileSync(licence),
  );
  assertEquals(await staged(user), "");
});

Deno.test("a file on a private FUSE mount opens, also from a working directory there", async () => {
  await using user = await throwawayUser({ "real/doc.txt": "text", "real/sibling": "" });
  // A node of this machine's own, open to users as on a desktop.
  await sh("mknod -m 666 /run/fuse c 10 229; mount --bind /run/fuse /dev/fuse");
  await user.sh("mkdir remote; bindfs --no-allow-other real remote");
  assertEquals((await run(["ls", user.path("remote")])).status, 2);
  assertEquals(await user.sh(`cd remote; firedoor-open "$@" doc.txt`, ...SHOW), "doc.txt=text0\n");
  await user.sh(
    `firedoor-open --write "$@" remote/doc.txt; fusermount -u remote`,
    ...scriptViewer(`printf new > "$1"`),
  );
  assertEquals(user.read("real/doc.txt"), "new");
});

Deno.test("links are followed, across top folders too", async () => {
  await using user = await throwawayUser({ "/data/real, one.txt": "text", "/data/sibling": "" });
  await user.sh(`ln -s /data there; ln -s "there/real, one.txt" first; ln -s ~/first /tmp/second`);
  assertEquals(await user.sh(`firedoor-open "$@" /tmp/second`, ...SHOW), "real, one.txt=text0\n");
});

Deno.test("a home outside /home works", async () => {
  await using user = await throwawayUser({ "doc.txt": "text", sibling: "" }, {
    home: "/srv/people/my home",
  });
  put("/srv/people/neighbour/notes", "private");
  assertEquals(await user.sh(`firedoor-open "$@" doc.txt`, ...SHOW), "doc.txt=text0\n");
  assertEquals(
    await user.sh(`firedoor-open "$@" doc.txt`, ...scriptViewer("ls /srv/people")),
    "my home\n",
  );
});

Deno.test("file URIs are decoded", async () => {
  await using user = await throwawayUser({ "a b#c%.txt": "text" });
  for (const start of ["file://", "file:", "file://localhost"]) {
    assertEquals(
      await user.sh(`firedoor-open --viewer cat "$1"`, `${start}${user.home}/a%20b%23c%25.txt`),
      "text",
    );
  }
});

Deno.test("standard input becomes a private file with a fitting extension, and is removed", async () => {
  await using user = await throwawayUser();
  const look = scriptViewer(`basename "$1"; stat -c %a "$1" "\${1%/*}"; head -c 8 "$1"`);
  const output = succeeded(await user.run(["firedoor-open", ...look, "-"], { input: pdf(0) }));
  assertMatch(output, /^stdin\.pdf\n600\n7\d\d\n%PDF-1\.4$/);
  assertEquals(
    await user.sh(
      "head -c 70000000 /dev/zero | firedoor-open --viewer wc --viewer-arg -c - | cut -d' ' -f1",
    ),
    "70000000\n",
  );
  assertEquals(await staged(user), "");
});

Deno.test("500 files open in one call, in order", async () => {
  const names = Array.from(
    { length: 500 },
    (_, i) => `${i % 3 ? "photos" : "/tmp/photos"}/no. ${i}${i % 50 ? "," : ".."}x`,
  );
  await using user = await throwawayUser(
    Object.fromEntries(names.map((name, i) => [name, `${i}\n`])),
  );
  const output = succeeded(await user.run(["firedoor-open", "--viewer", "cat", ...names]));
  assertEquals(output, names.map((_, i) => `${i}\n`).join(""));
});

Deno.test("a file is not copied where it can be shown in place or linked", async () => {
  await using user = await throwawayUser({ "big, file": "", "a..b": "" });
  for (const name of ["big, file", "a..b"]) {
    const inode = await user.sh(`firedoor-open --viewer stat --viewer-arg -c%i "$1"`, name);
    assertEquals(Number(inode), Deno.statSync(user.path(name)).ino);
  }
});

Deno.test("what a killed run has staged is removed by the next, and a living run's is not", async () => {
  await using user = await throwawayUser({ plain: "" });
  const waiting = () =>
    user.start(["firedoor-open", ...scriptViewer("echo up; sleep 60"), "-"], { input: "secret" });
  await using killed = waiting();
  await eventually("the viewer", () => killed.stdout);
  await user.sh("firedoor-open --viewer true plain");
  assertStringIncludes(await staged(user), "stdin");
  // Stopped first, or the command could see its viewer die and clear the stage itself.
  const pids = user.processes().map(({ pid }) => `${pid}`);
  await run(["kill", "-STOP", ...pids]);
  await run(["kill", "-KILL", ...pids]);
  await eventually("the end", () => user.processes().length === 0);
  assertStringIncludes(await staged(user), "stdin");
  await user.sh("firedoor-open --viewer true plain");
  assertEquals(await staged(user), "");
});

Deno.test("a signal ends the viewer and clears the stage", async () => {
  await using user = await throwawayUser();
  for (const signal of ["SIGTERM", "SIGHUP"]) {
    await using viewer = user.start([
      "firedoor-open",
      ...scriptViewer("echo up; exec sleep 60"),
      "-",
    ], { input: "x" });
    await eventually("the viewer", () => viewer.stdout);
    viewer.kill(signal);
    assert((await viewer.result).status !== 0);
    await eventually("the end", () => user.processes().length === 0);
    assertEquals(await staged(user), "");
  }
});

Deno.test("no Deno process stays behind for an ordinary file", async () => {
  await using user = await throwawayUser({ "Tom & Jerry, 2.txt": "" });
  await using viewer = user.start([
    "firedoor-open",
    ...scriptViewer("echo up; exec sleep 60"),
    "Tom & Jerry, 2.txt",
  ]);
  await eventually("the viewer", () => user.processes().some(({ name }) => name === "sleep"));
  assertEquals(new Set(user.processes().map(({ name }) => name)), new Set(["firejail", "sleep"]));
  assertEquals(viewer.stderr, "");
});

Deno.test("the viewer has the caller's streams and arguments, and gives its status", async () => {
  await using user = await throwawayUser({ doc: "" });
  const script = scriptViewer(`cat; printf '[%s]' "$1" "$2" >&2; sleep 30 & exit 3`);
  const result = await user.run([
    "firedoor-open",
    ...script,
    "--viewer-arg",
    "",
    "--viewer-arg",
    "--x",
    "doc",
  ], {
    input: "in",
  });
  assertEquals(result, { status: 3, stdout: "in", stderr: "[][--x]" });
  assertEquals(
    (await user.run(["firedoor-open", ...scriptViewer("kill -SEGV $$"), "doc"])).status,
    139,
  );
});

Deno.test("it works with cron's bare environment, and for root", async () => {
  await using user = await throwawayUser({ "a..b": "text", sibling: "" });
  Deno.removeSync(user.runtimeDir);
  const argv = ["/usr/local/bin/firedoor-open", ...SHOW, user.path("a..b")];
  assertEquals(
    succeeded(await user.run(argv, { bare: true, env: { PATH: "/usr/bin:/bin" } })),
    "a..b=text0\n",
  );
  assertEquals(succeeded(await run(argv, { clearEnv: true })), "a..b=text0\n");
});

Deno.test("the type picks the viewer: the user's table, then the system's, then the shipped one", async () => {
  await using user = await throwawayUser({
    "a.pdf": pdf(0),
    "no extension": pdf(0),
    "a.png": "",
    "a.txt": "text",
  });
  const viewerOf = async (file) =>
    /^ {2}(\/\S+) .*\n$/m.exec(await user.sh(`firedoor-open --dry-run "$1" | tail -1`, file))[1];
  assertEquals(await viewerOf("a.pdf"), "/usr/bin/okular");
  assertEquals(await viewerOf("no extension"), "/usr/bin/okular");
  using _ = override(
    "/etc/firedoor/viewers.conf",
    "application/pdf = absent, zathura\nimage/* = feh\n",
  );
  assertEquals(await viewerOf("a.pdf"), "/usr/bin/zathura");
  user.write({
    ".config/firejail/firedoor/viewers.conf":
      "\ufeffapplication/x-pdf = head -c 4\r\ntext/plain = cat\r\n",
  });
  assertEquals(await viewerOf("a.png"), "/usr/bin/feh");
  assertEquals(await user.sh("firedoor-open a.pdf; firedoor-open a.txt"), "%PDFtext");
  assertEquals((await user.sh("firedoor-open a.pdf a.txt")).length, "%PDFtext".length);
});

Deno.test("no content is read outside a sandbox", async () => {
  await using user = await throwawayUser({
    nameless: pdf(0),
    ".config/firejail/firedoor/viewers.conf": "application/pdf = true",
  });
  await sh(
    `strace -f -y -o /tmp/trace -e trace=read,pread64,mmap,execve -u ${user.name} firedoor-open ${user.home}/nameless`,
  );
  const lines = Deno.readTextFileSync("/tmp/trace").split("\n");
  const readers = new Set(
    lines.filter((line) => line.includes("/nameless>")).map((line) => parseInt(line)),
  );
  assertEquals([...readers], [
    parseInt(lines.find((line) => line.includes('execve("/usr/bin/file"'))),
  ]);
  assert(
    lines.some((line) =>
      line.includes('execve("/usr/bin/firejail"') && line.includes("--noprofile")
    ),
  );
});

Deno.test("--dry-run starts nothing, and prints a command that works", async () => {
  await using user = await throwawayUser({ "it's, here": "text" });
  const plan = await user.sh(`firedoor-open --dry-run --viewer cat "it's, here"`);
  assertMatch(plan, /^env -i /);
  assert(!exists(user.path(".cache")));
  assertEquals(await user.sh(plan), "text");
});
