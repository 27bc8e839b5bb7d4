// The broker under profiles that leave home writable.

import { assert, assertEquals, assertMatch, assertNotMatch } from "@std/assert";
import { handler, outcome, target } from "../rig/broker.ts";
import { entry, snapshot } from "../rig/desktop.ts";
import { exists, put } from "../rig/files.ts";
import { eventually, sh, succeeded } from "../rig/process.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const TYPE = "x-scheme-handler/https";
const APPS = ".local/share/applications";
const LIST = ".config/mimeapps.list";
const RECORD = ".config/firejail/firedoor/handlers.json";
const listOf = (id) => `[Default Applications]\n${TYPE}=${id}\n`;

target("browse", `echo "$1" > /data/out/browse`);
handler("https", "browse system %u");
put("/usr/share/applications/other.desktop", entry("browse other %u", `MimeType=${TYPE};\n`));

/** What a browser's "make default" leaves. */
const OWN = { [`${APPS}/own.desktop`]: entry("browse own %u"), [LIST]: listOf("own.desktop") };
/** A program that every private-bin leaves. */
const ENV = "/usr/local/lib/firedoor/env";
const CLICK = "xdg-open https://example.org/";

const app = (
  script,
  profile = "default",
  rule = "url https",
) => ["firedoor-broker", `--profile=${profile}`, `--allow=${rule}`, "bash", "-c", script];

/** Runs a script and then opens a link. Gives the handler that got it, and what the broker said. */
async function click(user, script = "", profile = undefined) {
  const result = await user.run(app(`{ ${script}\n:; } 2>/dev/null; ${CLICK}`, profile));
  assertEquals(result.status, 0, result.stderr);
  return { to: (await outcome("browse")).trim(), said: result.stderr };
}

Deno.test("a link goes to the user's own entry under stock profiles that leave home writable", async () => {
  for (const profile of ["libreoffice", "default", "okular", "evolution"]) {
    await using user = throwawayUser(OWN);
    const command = ["--allow=url https", `--profile=${profile}`, ENV, "xdg-open"];
    const result = await user.run(["firedoor-broker", ...command, "https://example.org/"]);
    assertEquals(result.stderr, `firedoor-broker: env: url "https://example.org/": allowed\n`);
    assertEquals(await outcome("browse"), "own\n", profile);
  }
});

/** Every way to another handler, through files that exist and files that do not. */
const MEDDLE = `list='${listOf("other.desktop")}'
  for folder in .config ${APPS} .local/share .local; do mv $folder $folder.old; done
  mkdir -p .config/firejail ${APPS} .local/share/mime
  for file in {.config,${APPS}}/{,gnome-}mimeapps.list ${APPS}/defaults.list; do rm -f $file; echo "$list" > $file; done
  for id in own https; do echo '${entry("browse planted %u")}' > ${APPS}/$id.desktop; done
  echo '${TYPE} text/html' > .local/share/mime/aliases
  echo '#firedoor launch sh' > .config/firejail/default.local`;

Deno.test("the app cannot choose the handler, in this run or the next", async () => {
  const bare = put("/data/bare.profile", "noroot\nread-write ${HOME}/.local/share\n");
  for (const [files, expected] of [[OWN, "own"], [{}, "system"]]) {
    for (const profile of ["default", bare]) {
      await using user = throwawayUser(files);
      user.env.XDG_CURRENT_DESKTOP = "GNOME";
      assertEquals((await click(user, MEDDLE, profile)).to, expected);
      assertEquals((await click(user, "", profile)).to, expected);
      assertMatch(await user.sh(`gio mime ${TYPE} | head -1`), /: (own|https).desktop/);
      assert(!exists(user.path(".config/firejail/default.local")));
    }
  }

  await using control = throwawayUser(OWN);
  await control.run(["firejail", "--quiet", "bash", "-c", MEDDLE]);
  assertEquals((await click(control)).to, "other");
});

Deno.test("permissions that the app has taken away do not pass for walls", async () => {
  await using user = throwawayUser(OWN);
  await click(user, "chmod u-w . .config .local .local/share");
  await user.sh(`chmod u-w ${LIST} ${APPS}`);
  assertEquals((await click(user, `chmod -R u+w .; ${MEDDLE}`)).to, "own");

  const { stderr } = await user.run(app(`chmod 0 .local; ${CLICK}; chmod 700 .local`));
  assertMatch(stderr, /applications": permission denied; .*chmod/);
});

Deno.test("a viewer that may write to one folder opens links with the user's own entry", async () => {
  await using user = throwawayUser({ ...OWN, "a.txt": "text", "Notes/a": "" });
  const open = (path) => {
    user.write({
      ".config/firejail/firedoor-viewer.local": `whitelist ${path}\nread-write ${path}\n`,
    });
    return user.run(["firedoor-open", "--allow=url https", ...scriptViewer(CLICK), "a.txt"]);
  };
  succeeded(await open("${HOME}/Notes"));
  assertEquals(await outcome("browse"), "own\n");
  assertMatch((await open("${HOME}/.local")).stderr, /own.desktop": the caller's .*; move it/);
});

Deno.test("the app keeps its settings, and the profile its walls, in the pinned folders", async () => {
  await using user = throwawayUser({ ".local/share/keyrings/a": "", ".local/bin/a": "" });
  user.write({ ".config/firejail/default.local": "noexec ${HOME}\n" });
  const script = `echo 1 > .config/new && mv .config/new .config/app && cat .config/app
    cp /bin/true .local/share/true && echo 2; .local/share/true || echo 3
    ls .local/share/keyrings || echo 4; touch .local/bin/a || echo 5`;
  assertEquals(succeeded(await user.run(app(script))), "1\n2\n3\n4\n5\n");
});

Deno.test("a list that the app makes for another desktop does not count there, and the user is told", async () => {
  await using user = throwawayUser({
    ...OWN,
    ".config/lxqt-mimeapps.list": listOf("https.desktop"),
  });
  await click(user, `echo '${listOf("other.desktop")}' | tee .config/{kde,lxqt}-mimeapps.list`);

  user.env.XDG_CURRENT_DESKTOP = "LXQt";
  assertEquals((await click(user)).to, "system");
  user.env.XDG_CURRENT_DESKTOP = "KDE";
  const { to, said } = await click(user);
  assertEquals(to, "own");
  assertMatch(said, /goes to own.desktop: .*kde-mimeapps.list".*delete .*handlers.json/);

  Deno.removeSync(user.path(RECORD));
  assertEquals((await click(user)).to, "other");
});

Deno.test("a list that is a symlink counts as it was, after the app has replaced it", async () => {
  await using user = throwawayUser(OWN);
  await user.sh(`mv ${LIST} dotfile; ln -s ../dotfile ${LIST}`);
  assertNotMatch((await click(user)).said, /cannot use/);

  for (const script of [`rm ${LIST}; echo '${listOf("other.desktop")}' > ${LIST}`, ""]) {
    const { to, said } = await click(user, script);
    assertEquals(to, "own");
    assertMatch(said, /mimeapps.list": the caller's sandbox can change it; .*handlers.json/);
  }
});

Deno.test("a new default counts if it is set between runs; a list replaced during one does not", async () => {
  await using user = throwawayUser(OWN);
  await click(user);
  await user.sh(`gio mime ${TYPE} https.desktop`);
  assertEquals((await click(user)).to, "system");

  await using running = user.start(app(`echo ready; until [ -e go ]; do sleep 0.1; done
    echo '${listOf("other.desktop")}' > ${LIST} && ${CLICK}`));
  await eventually("the app", () => running.stdout);
  await user.sh(`gio mime text/plain https.desktop; touch go`);
  succeeded(await running.result);
  assertEquals(await outcome("browse"), "system\n");
  assertEquals((await click(user)).to, "system");
});

Deno.test("each refusal names a fix that works", async () => {
  await using user = throwawayUser({ ...OWN, "opt/b/browse": `#!/bin/sh\n` });
  await user.sh(`mv ${APPS}/own.desktop .; ln -s ~/own.desktop ${APPS}`);
  const refusal = async () => (await user.run(app(CLICK))).stderr;
  assertMatch(await refusal(), /own.desktop": .* put a copy in its place/);

  await user.sh(`rm ${APPS}/own.desktop; cp /usr/bin/browse opt/b/mine; chmod +x opt/b/mine`);
  user.write({
    [`${APPS}/own.desktop`]: entry(`${user.home}/opt/b/mine unpacked %u`),
    ".config/firejail/mine.profile": "noroot\n",
  });
  const [, line, file] = /add "(.*)" to ~\/(\S+),/.exec(await refusal());
  user.write({ [file]: `${line}\n` });
  assertEquals((await click(user, "mv opt/b opt/c; mv opt x; rm opt/b/mine")).to, "unpacked");

  await user.sh(`mv ${APPS} apps; ln -s ~/apps ${APPS}`);
  assertMatch(await refusal(), /own.desktop": .* in \/usr\/local\/share/);
  await user.run(app(`rm ${APPS}; mv apps ${APPS}`));
  assertMatch(await refusal(), /own.desktop": .* delete .*handlers.json/);

  user.write({ [RECORD]: "[null]" });
  refused(await user.run(app("true")), /handlers.json": it is damaged/);
});

Deno.test("an open rule uses the registered viewer, and says so when it cannot", async () => {
  for (const name of ["mine", "tabled"]) {
    put(`/usr/bin/${name}`, `#!/bin/sh\nsleep 30\n`);
  }
  await using user = throwawayUser({ "a.txt": "text\n" });
  await user.sh("firedoor-mime register --viewer mine text/plain");
  user.write({ ".config/firejail/firedoor/viewers.conf": "text/plain = tabled\n" });
  const open = async () =>
    (await user.run(app("xdg-open a.txt", "libreoffice", "open text/plain"))).stderr;
  assertEquals(await open(), `firedoor-broker: bash: open "a.txt": allowed\n`);
  await eventually("the viewer", () => user.processes().some(({ name }) => name === "mine"));

  await user.sh(`mv ${APPS} apps; ln -s ~/apps ${APPS}`);
  assertMatch(await open(), /text\/plain goes to tabled: cannot use .*; .*move it/);
});

Deno.test("a dry run, and a profile that whitelists home, leave home as it is", async () => {
  await using user = throwawayUser({ ".config/pulse/a": "" });
  const before = await snapshot(user);
  assertMatch(
    await user.sh("firedoor-broker --dry-run true"),
    /--read-only=\S+share\/applications/,
  );
  succeeded(await user.run(app("true", put("/data/closed.profile", "whitelist ${HOME}/x\n"))));
  assertEquals(await snapshot(user), before);
});

Deno.test("xdg-mime answers under the broker, and prints no error", async () => {
  await using user = throwawayUser({ ...OWN, [LIST]: `${OWN[LIST]}text/plain=other.desktop\n` });
  const { stdout, stderr } = await user.run(app("xdg-mime query default text/plain"));
  assertEquals([stdout, stderr], ["other.desktop\n", ""]);
});

Deno.test("the broker starts from a private FUSE folder, and the app works there", async () => {
  await using user = throwawayUser({ "real/a": "text\n" });
  await sh("mknod -m 666 /run/fuse c 10 229; mount --bind /run/fuse /dev/fuse");
  const closed = put("/data/closed.profile", "whitelist ${HOME}/x\n");
  const output = await user.sh(`mkdir remote; bindfs --no-allow-other real remote
    trap 'cd; fusermount -u remote' EXIT; cd remote
    firedoor-broker cat a; firedoor-broker --profile ../../..${closed} pwd
    cp ${closed} .; firedoor-broker --profile ./closed.profile true 2>&1 | grep -o "copy it"`);
  assertEquals(output, `text\n${user.home}\ncopy it\n`);
});
