import { assertEquals, assertMatch } from "@std/assert";
import { put } from "../rig/files.ts";
import { sh, succeeded } from "../rig/process.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const LOCAL = ".config/firejail/firedoor-sh.local";
const open = (user, script, ...words) =>
  user.run(["firedoor-open", ...scriptViewer(script), ...words]);
const look = async (user, script, ...words) => succeeded(await open(user, script, ...words));

Deno.test("a folder is shown read-only, whatever its name, and no link leads out of it", async () => {
  await using user = await throwawayUser({ secret: "private" });
  const script = `cd "$1"; cat a sub/b; cat out up 2>&-; touch new 2>&-; (echo >a) 2>&-; ls ../*`;

  for (const folder of ["in/plain", "odd/Tom & Jerry", "dots/a..b", "/media/key/a..b"]) {
    user.write({ [`${folder}/a`]: "1", [`${folder}/sub/b`]: "2", [`${folder}-sibling`]: "" });
    await sh(
      `ln -s "$2" "$1/out"; ln -s ../../secret "$1/up"`,
      user.path(folder),
      user.path("secret"),
    );
    assertMatch(await look(user, script, folder), /^12a\n(out\n)?sub\n(up\n)?$/);
    assertEquals(user.read(`${folder}/a`), "1");
  }
});

Deno.test("sockets, FIFOs and keys in a folder are closed", async () => {
  await using user = await throwawayUser({ "in/a": "", "in/backup/.ssh/id": "key" });
  await user.sh("mkfifo 'in/a fifo;'");
  using _ = Deno.listen({ transport: "unix", path: user.path("in/backup/socket") });
  Deno.chmodSync(user.path("in/backup/socket"), 0o777);

  const probe = `cd "$1"; ! [ -S backup/socket ] || echo socket; ! [ -p 'a fifo;' ] || echo fifo
    cat backup/.ssh/id 2>&-; true`;
  assertEquals(await user.sh(probe, "in"), "socket\nfifo\nkey");
  assertEquals(await look(user, probe, "in"), "");
});

Deno.test("a mount in a folder takes no writes, and a private FUSE mount is left out", async () => {
  await using user = await throwawayUser({ "in/a": "1", "real/b": "private" });
  await user.sh("mkdir in/disk in/vault");
  await sh(`mount -t tmpfs none "$1"`, user.path("in/disk"));
  const script = `cd "$1"; cat a vault/b 2>&-; ! touch disk/new 2>&- && ! touch vault/new 2>&-`;
  assertEquals(await look(user, script, "in"), "1");

  await sh("mknod -m 666 /run/fuse c 10 229; mount --bind /run/fuse /dev/fuse");
  await user.sh("bindfs --no-allow-other real in/vault");
  assertEquals(await look(user, script, "in"), "1");
  assertEquals(await look(user, `cat "$1/b"; ! touch "$1/new" 2>&-`, "in/vault"), "private");
  await user.sh("fusermount -u in/vault");
});

Deno.test("home, and other folders that would be a trap, are refused", async () => {
  await using user = await throwawayUser({ ".ssh/id": "", "dotfiles/gpg/key": "", "in/a": "" });
  await user.sh("ln -s dotfiles/gpg .gnupg; ln -s . self");
  await sh(`mkdir -p /srv/alias; mount --bind "$1" /srv/alias`, user.home);

  const causes = {
    self: /it is your home folder/,
    "/": /it holds your home folder/,
    "/srv/alias": /it holds your home folder/,
    ".ssh": /settings or keys/,
    dotfiles: /"~\/.gnupg"/,
    "/tmp": /running programs/,
    "/proc/self": /running programs/,
    [user.runtimeDir]: /running programs/,
  };
  for (const [folder, cause] of Object.entries(causes)) {
    refused(await open(user, "", folder), cause);
  }
  refused(await open(user, "", "--write", "in"), /only shown read-only/);
  refused(await user.run(["firedoor-open", "in"]), /holds no file that has a viewer/);
});

Deno.test("what a folder holds picks the viewer, which gets the folder or its first file", async () => {
  await using user = await throwawayUser({
    ".config/firejail/firedoor/viewers.conf": "image/* = feh\napplication/pdf = zathura",
    ...Object.fromEntries(
      ["card/DCIM/a.png", "card/DCIM/b.jpg", "card/DCIM/0.pdf", "docs/10.pdf", "docs/9.pdf"]
        .map((name) => [name, ""]),
    ),
  });
  const plan = (words) => user.sh(`firedoor-open --dry-run ${words} | tail -1`);

  assertMatch(await plan("card"), /feh .*card\/DCIM\n$/);
  assertMatch(await plan("docs"), /zathura .*docs\/9\.pdf\n$/);
  assertMatch(await plan("--viewer zathura card"), /zathura .*DCIM\/0\.pdf\n$/);
});

Deno.test("disable-mnt and its like hide all but the opened file", async () => {
  await using user = await throwawayUser({
    [LOCAL]: "disable-mnt\nprivate-cache\nprivate-srv none\nprivate-tmp\n",
  });
  const files = ["/mnt/a", "/media/key/a", "/run/media/u/a", "/srv/a", "/tmp/a", "a..b"];
  for (const file of files) user.write({ [file]: "1", [`${file}.other`]: "private" });

  const script = `cat "$@"; cat /mnt/*.other /media/key/*.other /srv/*.other 2>&-; true`;
  assertEquals(await look(user, script, ...files), "111111");
});

Deno.test("a .local line that hides the opened file is named", async () => {
  await using user = await throwawayUser({ "closed/a, b": "", free: "shown" });
  for (const line of ["private", "blacklist ${HOME}/closed"]) {
    user.write({ [LOCAL]: `${line}\n` });
    refused(await open(user, "", "closed/a, b"), /firedoor-sh\.local:1 has "(private|blacklist)/);
  }
  assertEquals(await look(user, `cat "$1"`, "free"), "shown");
});

Deno.test("subtitles come along read-only, and nothing else does", async () => {
  await using user = await throwawayUser({ secret: "private" });
  const script = `cd "\${1%/*}"; for f in *; do case $f in *.mkv) ;; *)
    (echo >>"$f") 2>&-; cat "$f";; esac; done`;

  for (const [stem, ...options] of [["movie"], ["a & b"], ["a..b"], ["edit", "--write"]]) {
    const base = `${stem} folder/${stem}`;
    const own = { ".en.ass": "1", ".idx": "2", ".srt": "3", ".sub": "4", ".mkv": "" };
    const others = { ".txt": "x", "2.srt": "x", ".Two.mkv": "", ".Two.srt": "x", ".vtt/a": "x" };
    for (const [end, text] of Object.entries({ ...own, ...others })) {
      user.write({ [base + end]: text });
    }
    await user.sh(`ln -s ~/secret "$1.de.srt"`, base);

    const result = await open(user, script, "--allow=companions", ...options, `${base}.mkv`);
    assertEquals(result, { status: 0, stdout: "1234", stderr: "" }, stem);
    assertEquals(user.read(`${base}.srt`), "3");
  }
  assertEquals(await look(user, script, "movie folder/movie.mkv"), "");
});

Deno.test("a saved page's folder comes along, unless it is a link", async () => {
  await using user = await throwawayUser({ "private/a": "private", "link.html": "" });
  await user.sh("ln -s private link_files");
  const script = `cat "\${1%.html}"_files/* 2>&-; true`;

  for (const stem of ["page", "Wait... what?"]) {
    user.write({ [`${stem}.html`]: "", [`${stem}_files/a`]: "picture" });
    await user.sh(`ln -s ../private/a "$1_files/b"`, stem);
    assertEquals(await look(user, script, "--allow=companions", `${stem}.html`), "picture");
  }
  assertEquals(await look(user, script, "--allow=companions", "link.html"), "");
});

Deno.test("with the save door, subtitles stay beside their video, and a folder's first file in it", async () => {
  const videos = Array.from({ length: 60 }, (_, index) => `in/${index}.mkv`);
  await using user = await throwawayUser({ "card/sub/a.pdf": "" });
  for (const video of videos) user.write({ [video]: "", [video.replace("mkv", "srt")]: "x" });
  const doors = ["--allow=save", "--allow=companions"];

  const script = `for f; do cat "\${f%.mkv}.srt"; done`;
  assertEquals(await look(user, script, ...doors, videos[0]), "x");
  assertEquals(await look(user, script, ...doors, ...videos), "x".repeat(videos.length));

  user.write({ ".config/firejail/firedoor/viewers.conf": "application/pdf = echo" });
  assertEquals(await user.sh("firedoor-open --allow=save card"), `${user.home}/card/sub/a.pdf\n`);
});

Deno.test("mpv loads the subtitles of a video, staged or not", async () => {
  const subtitles = "1\n00:00:00,000 --> 00:00:01,000\nHello\n";
  await using user = await throwawayUser({ "a.srt": subtitles, "b..c.srt": subtitles });
  const video = `YUV4MPEG2 W2 H2 F25:1 Ip A1:1 C420\nFRAME\nxxxxxx`;
  user.write({ "a.mkv": video, "b..c.mkv": video });
  const play = (words) =>
    user.sh(`firedoor-open --viewer mpv --viewer-arg=--vo=null --viewer-arg=--ao=null ${words}`);

  assertEquals((await play("--allow companions a.mkv b..c.mkv")).match(/Subs .*srt/g).length, 2);
  assertEquals((await play("a.mkv")).match(/Subs/), null);
});

Deno.test("many files keep their names and order, in few mounts, and alone", async () => {
  await sh("mkdir -p /media/other; mount -t tmpfs none /media/other");
  const folders = ["one", "two", "/media/other"];
  const paths = Array.from({ length: 600 }, (_, i) => `${folders[i % 3]}/${200 - (i / 3 | 0)}, x`);
  await using user = await throwawayUser(Object.fromEntries(paths.map((p) => [p, `${p}\n`])));
  for (const folder of folders) user.write({ [`${folder}/unnamed`]: "" });
  put("/media/other/large", "x".repeat(1 << 20));

  const script = `ls "\${1%/*}"; shift; cat "$@"; basename "$1"; (echo >"$1") 2>&-
    find ~ /media /run/user /var /tmp -name unnamed 2>&-; [ $(wc -l </proc/self/mounts) -lt 400 ]`;
  const named = [...paths, paths[0]];
  assertEquals(
    await look(user, script, "/media/other/large", ...named),
    ["large", ...named, "200, x", ""].join("\n"),
  );
  assertEquals(await user.sh(`stat -c %h "$1"; cat "$1"`, paths[0]), `1\n${paths[0]}\n`);
});
