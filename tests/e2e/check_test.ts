import { assert, assertEquals, assertMatch } from "@std/assert";
import { firejailConfig, override } from "../rig/files.ts";
import { eventually } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

async function check(user, args = ["--viewer", "zathura"], env = {}) {
  const { status, stdout } = await user.run(["firedoor-check", "--json", ...args], { env });
  const report = JSON.parse(stdout);
  assertEquals(status, report.ok ? 0 : 1);
  return {
    ...report,
    broken: report.promises.filter(({ status }) => status === "broken").map(({ id }) => id),
  };
}

Deno.test("every promise holds for every viewer, and no canary is left", async () => {
  await using user = await throwawayUser({
    "dotfiles/zathura/zathurarc": "",
    ".config/gtk-3.0/gtk.css": "",
    ".config/libreoffice/4/user/registrymodifications.xcu": "<?xml?>\n",
    notes: "",
  });
  await user.sh("ln -s ../dotfiles/zathura .config/zathura");
  const table = await user.sh("firedoor-check");
  assertMatch(table, /atril, .*evince, feh, .*imv, .*libreoffice, .*mupdf, .*zathura, generic/);
  assertEquals(table.match(/^ {2}held /gm).length, 13);
  assertEquals(
    await user.sh(
      `find ~ /tmp /var/tmp /dev/shm "$XDG_RUNTIME_DIR" ! -readable -prune -o -name '.firedoor-*' -print`,
    ),
    "",
  );
});

Deno.test("a .local file that opens a hole is reported under its promise", async () => {
  await using user = await throwawayUser({
    "Documents/notes": "",
    ".config/zathura/zathurarc": "",
    ".config/secret": "x",
    "/data/x": "",
  });
  using _ = Deno.listen({ transport: "unix", path: `${user.runtimeDir}/agent` });
  Deno.chmodSync(`${user.runtimeDir}/agent`, 0o777);
  await using bus = user.start([
    "dbus-daemon",
    "--session",
    "--print-address",
    `--address=unix:path=${user.runtimeDir}/bus`,
  ]);
  user.env.DBUS_SESSION_BUS_ADDRESS = (await eventually("the bus", () => bus.stdout)).trim();
  const holes = {
    "whitelist ${HOME}/Documents": ["home"],
    "whitelist ${HOME}/Documents/notes": ["home"],
    "whitelist ${HOME}/.firedoor-check-*": ["siblings", "home"],
    "noblacklist /data": ["folders"],
    "ignore net none": ["network"],
    "whitelist ${RUNUSER}/agent": ["sockets"],
    "ignore dbus-user none\ndbus-user filter": ["dbus"],
    "ignore ipc-namespace": ["processes"],
    "read-write ${HOME}": ["save-as"],
    "ignore private-dev": ["folders", "devices"],
    "ignore caps.drop": ["privileges"],
    "blacklist ${HOME}/.firedoor-check-*": ["file"],
    "memory-deny-write-execute": [],
    "#viewer tmp\n#viewer bus\n#viewer fresh ${HOME}/.config/secret\n#viewer set a": [],
    "#viewer tmp\nwhitelist /tmp/.firedoor-check-*": ["siblings", "folders", "sockets"],
    "#viewer bus\nignore dbus-user none\ndbus-user filter": ["dbus"],
    "#viewer bus\nwhitelist ${RUNUSER}/agent": ["sockets"],
    "#viewer copy ${HOME}/.config/secret": ["home"],
    "#viewer fresh ${HOME}/.config/secret\nwhitelist ${HOME}/.config/secret": ["home"],
  };
  for (const [lines, broken] of Object.entries(holes)) {
    user.write({ ".config/firejail/firedoor-zathura.local": `${lines}\n` });
    const report = await check(user);
    assertEquals([report.broken, report.obstacles], [broken, []], lines);
  }
});

Deno.test("settings that the viewer can change are reported", async () => {
  await using user = await throwawayUser({ ".config/zathura/zathurarc": "" });
  const profile = "/usr/local/share/firedoor/profiles/firedoor-zathura.profile";
  using _ = override(profile, (old) => old + "read-write ${HOME}/.config/zathura\n");
  assertEquals((await check(user)).broken, ["read-only"]);
});

Deno.test("without --viewer, the table names the viewer that has the hole", async () => {
  await using user = await throwawayUser({ "Pictures/a": "" });
  using _ = override("/etc/firejail/firedoor-feh.local", "whitelist ${HOME}/Pictures\n");
  const { status, stdout } = await user.run(["firedoor-check"]);
  assertMatch(stdout, /broken +does not see the rest of home\n +feh: sees ".*\/Pictures"\n +held/);
  assertEquals(status, 1);
});

Deno.test("a program under the generic profile has a .local file of its own", async () => {
  await using user = await throwawayUser({
    ".config/firejail/firedoor-cat.local": "ignore net none\n",
  });
  assertEquals((await check(user, ["--viewer", "cat"])).broken, ["network"]);
  assertEquals((await check(user, ["--viewer", "head"])).broken, []);
});

Deno.test("what is in the way is named with its fix, and nothing counts as held", async () => {
  await using user = await throwawayUser({ old: "#!/bin/sh\necho firejail version 0.9.64" });
  const obstacles = async (env) => {
    const report = await check(user, undefined, env);
    assert(
      report.promises.every(({ status }) => status === "untested") &&
        report.obstacles.every(({ fix }) => fix),
    );
    return report.obstacles.map(({ id }) => id);
  };
  assertEquals(await obstacles({ FIREJAIL_BIN: "/absent" }), ["firejail-missing"]);
  assertEquals(await obstacles({ FIREJAIL_BIN: user.path("old") }), [
    "firejail-not-setuid",
    "firejail-too-old",
  ]);
  {
    using _users = override("/etc/firejail/firejail.users", "somebody\n");
    using _config = firejailConfig("seccomp no");
    assertEquals(await obstacles(), ["firejail-users", "firejail-config"]);
  }
  user.write({ ".config/firejail/firedoor-zathura.local": "nonsense\n" });
  assertEquals(await obstacles(), ["sandbox-fails"]);
  refused(await user.run(["firedoor-check", "okular"]), /name a viewer with --viewer/, 2);
});
