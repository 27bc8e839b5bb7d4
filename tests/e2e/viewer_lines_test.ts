import { assertEquals, assertMatch } from "@std/assert";
import { xvfb } from "../rig/display.ts";
import { exists, override } from "../rig/files.ts";
import { eventually, sh, succeeded } from "../rig/process.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const LOCAL = ".config/firejail/firedoor-sh.local";
const PROFILES = "/usr/local/share/firedoor/profiles";

/** What a script prints as the viewer of a file, with `lines` as its .local file. */
async function view(user, lines, script, { file = "doc", options = [] } = {}) {
  user.write({ [LOCAL]: lines.join("\n") + "\n", doc: "opened\n" });
  return succeeded(await user.run(["firedoor-open", ...options, ...scriptViewer(script), file]));
}

Deno.test("a profile alone makes a viewer, with its names, arguments and a sandbox a file", async () => {
  await using user = throwawayUser({
    ".config/firejail/firedoor/viewers.conf": "text/plain = notes\n",
    ".config/firejail/firedoor-notes.local": "#viewer arguments ${HOME}/mine\r\n",
  });
  using _ = override(
    `${PROFILES}/firedoor-notes.profile`,
    "include firedoor-notes.local\ninclude firedoor-viewer.inc\n#viewer program absent\n" +
      "#viewer program echo\n#viewer console\n#viewer one-file\n#viewer arguments shown\n",
  );
  user.write({ "a.txt": "a", "b.txt": "b" });

  const lines = (await user.sh("firedoor-open a.txt b.txt")).trim().split("\n").sort();
  const { home } = user;
  assertEquals(lines, [`${home}/mine shown ${home}/a.txt`, `${home}/mine shown ${home}/b.txt`]);
});

Deno.test("another name of a viewer gets its profile, and a server's profile is no viewer's", async () => {
  await using user = throwawayUser({
    doc: "",
    "bin/lighttpd": "#!/bin/sh\n",
    ".config/firejail/firedoor-lowriter.local": "",
  });
  const profiles = (viewer) =>
    user.sh(`firedoor-open --dry-run --viewer "$1" doc | grep -oP 'profile=.*/\\K\\S+'`, viewer);

  assertEquals(
    await profiles("lowriter"),
    "firedoor-lowriter.local\nfiredoor-libreoffice.profile\n",
  );
  assertEquals(await profiles("bin/lighttpd"), "firedoor-generic.profile\n");
});

Deno.test("a mistake in a #viewer line is named with its place", async () => {
  await using user = throwawayUser({ doc: "" });
  const mistakes = {
    "#viewer buss": /unknown word "buss"; did you mean "bus"/,
    "#viewer tmp yes": /tmp takes no value/,
    "#viewer display X": /"X" is not wayland or x11/,
    "#viewer copy ${HOME}/.config/../.ssh/id": /is not a file below/,
    "#viewer dconf org.gnome.eog": /is not a dconf folder/,
    "#viewer omit *": /no copy, fresh or dconf line comes before/,
  };

  for (const [line, pattern] of Object.entries(mistakes)) {
    user.write({ [LOCAL]: `# mine\n${line}\n` });
    const result = await user.run(["firedoor-open", "--viewer=sh", "doc"]);
    refused(result, pattern);
    assertMatch(result.stderr, /firedoor-sh\.local:2: /);
  }
});

Deno.test("a private /tmp takes writes, and is not the host's", async () => {
  await using user = throwawayUser({ "/tmp/secret": "", "/tmp/in/doc": "opened\n" });
  user.write({ "/tmp/doc": "opened\n" });
  const script = `cat "$1"; for f in /tmp/new "$1.new"; do touch "$f" && echo "$f"; done 2>&-
    test -e /tmp/secret && echo secret; true`;
  assertMatch(await user.sh(`${script}; rm /tmp/new "$1.new"`, "/tmp/doc"), /doc.new\nsecret/);

  assertEquals(await view(user, [], script), "opened\n");
  assertEquals(await view(user, ["#viewer tmp"], script), "opened\n/tmp/new\n");

  // The file's own folder takes no writes, as a dialog starts there.
  await using _ = await xvfb(user);
  for (const file of ["doc", "/tmp/in/doc", "/tmp/doc"]) {
    const output = await view(user, ["#viewer tmp"], `xdpyinfo >/dev/null && ${script}`, { file });
    assertEquals(output, "opened\n/tmp/new\n", file);
  }
  assertEquals(exists("/tmp/new"), false);
});

Deno.test("a private bus is not the host's, and starts only what is named", async () => {
  await using user = throwawayUser();
  const address = `--address=unix:path=${user.runtimeDir}/bus`;
  await using bus = user.start(["dbus-daemon", "--session", "--print-address", address]);
  user.env.DBUS_SESSION_BUS_ADDRESS = (await eventually("the bus", () => bus.stdout)).trim();
  const ask = (method) =>
    "dbus-send --session --print-reply=literal --dest=org.freedesktop.DBus / " +
    `org.freedesktop.DBus.${method} | xargs`;

  const ownId = await view(user, ["#viewer bus"], ask("GetId"));
  assertMatch(ownId, /^[0-9a-f]{32}\n$/);
  assertEquals(ownId === await user.sh(ask("GetId")), false);

  const services = ask("ListActivatableNames");
  assertMatch(await user.sh(services), /ca\.desrt\.dconf/);
  assertEquals(await view(user, ["#viewer bus"], services), "array [ org.freedesktop.DBus ]\n");
  assertEquals(
    await view(user, ["#viewer bus ca.desrt.dconf not.installed"], services),
    "array [ org.freedesktop.DBus ca.desrt.dconf ]\n",
  );

  const daemons = () => user.processes().filter(({ name }) => name === "dbus-daemon");
  await eventually("the private buses to end", () => daemons().length === 1);
});

Deno.test("settings come without history, may be changed, and are not written back", async () => {
  const filler = Array.from({ length: 9000 }, (_, at) => `key${at}=$(x) '"é\\n`).join("\n");
  const own = `[Look]\ntips=on\nlast=file:///a\n${filler}\n[Recent]\none=b.pdf\n`;
  const lines = [
    "#viewer copy ${HOME}/.config/my app/rc",
    "#viewer omit [recent] *",
    "#viewer set [Look] tips=off",
  ];
  const script = `cd "\${XDG_CONFIG_HOME:-$HOME/.config}/my app"; cat rc; echo changed >rc
    env | grep SETTINGS_[0-9]; true`;
  await sh("mkdir /data/homes; ln -s /data/homes /home/linked");

  for (const home of [undefined, "/home/linked/me"]) {
    await using user = throwawayUser({ ".config/my app/rc": own }, { home });
    for (const options of [[], ["--allow=save"]]) {
      assertEquals(await view(user, lines, script, { options }), `[Look]\ntips=off\n${filler}\n`);
    }
    assertEquals(user.read(".config/my app/rc"), own);
  }
});

Deno.test("a file of settings that a .local file shows is not replaced", async () => {
  await using user = throwawayUser({ ".config/app/rc": "recent=file:///a\n" });
  const lines = ["whitelist ${HOME}/.config/app", "#viewer copy ${HOME}/.config/app/rc"];

  await view(user, [...lines, "#viewer set tips=off"], "true");
  assertEquals(user.read(".config/app/rc"), "recent=file:///a\n");
});

Deno.test("a viewer gets its own keys of dconf, and no others", async () => {
  await using user = throwawayUser();
  const keys = ["org.gnome.eog.ui statusbar", "org.gnome.Evince.Default inverted-colors"];
  const read = keys.map((key) => `gsettings get ${key}`).join("; ");
  const write = (value) => keys.map((key) => `gsettings set ${key} ${value}`).join("; ");
  await user.sh(`dbus-run-session sh -c "$1"`, write(true));

  const lines = ["#viewer dconf /org/gnome/eog/"];
  assertEquals(await view(user, [], read), "false\nfalse\n");
  assertEquals(await view(user, lines, `${read}; ${write(false)}`), "true\nfalse\n");
  assertEquals(await user.sh(read), "true\ntrue\n");
});
