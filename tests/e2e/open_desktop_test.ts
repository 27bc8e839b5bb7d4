import { assertEquals, assertMatch } from "@std/assert";
import { brokered, outcome, target } from "../rig/broker.ts";
import { entry } from "../rig/desktop.ts";
import { exists, override, put } from "../rig/files.ts";
import { eventually, succeeded } from "../rig/process.ts";
import { scriptViewer, throwawayUser } from "../rig/user.ts";

const APPS = ".local/share/applications";
const DESKTOP = { env: { DISPLAY: ":9" } };

put("/usr/local/bin/notify-send", `#!/bin/sh\nprintf '%s\\n' "$4" >> ~/notified`);
const notified = (user) =>
  eventually("a notification", () => exists(user.path("notified")) && user.read("notified"));

/** A plain file makes the command give way to a shell, and a staged one makes it stay. */
const FILES = { plain: "", "staged..": "" };
const argv = (script, file) => ["firedoor-open", "--x11=none", ...scriptViewer(script), file];

Deno.test("the user's default ranks after the user's table, and before the shipped one", async () => {
  await using user = await throwawayUser({ "a.pdf": "" });
  const chosen = () => user.sh("firedoor-open --dry-run a.pdf | tail -1");
  const prefer = (exec, more) =>
    user.write({
      [`${APPS}/own.desktop`]: entry(exec, more),
      ".config/mimeapps.list":
        "[Default Applications]\napplication/pdf=gone.desktop;own.desktop;\n",
    });

  prefer("zathura --fork %U");
  assertMatch(await chosen(), /zathura --fork /);
  for (const exec of ["xdg-open %f", "firedoor-open %F", "sh -c x", "absent %f"]) {
    prefer(exec);
    assertMatch(await chosen(), /okular /, exec);
  }

  prefer("firedoor-open --viewer=cat --write --allow=save -- %F");
  assertMatch(await user.sh("firedoor-open --dry-run a.pdf"), /^env (?!.*FIREDOOR_SAVE).*\/cat /s);
  await user.sh("firedoor-mime register --viewer mupdf application/pdf");
  assertMatch(await chosen(), /mupdf /);
  user.write({ ".config/firejail/firedoor/viewers.conf": "application/pdf = head" });
  assertMatch(await chosen(), /head /);
});

Deno.test("the broker takes the user's default, which its caller cannot change", async () => {
  await using user = await throwawayUser({
    "Downloads/a.pdf": "",
    ".config/mimeapps.list": "[Default Applications]\napplication/pdf=chosen.desktop\n",
  });
  put("/usr/share/applications/chosen.desktop", entry("chosen %f"));
  using _ = override("/etc/firedoor/viewers.conf", "application/pdf = listed\n");
  for (const name of ["chosen", "listed"]) {
    target(name, `echo ${name} >/data/out/viewer`);
    user.write({
      [`.config/firejail/firedoor-${name}.local`]:
        "noblacklist /data\nwhitelist /data/out\nread-write /data/out\n",
    });
  }
  const openFrom = async (profile) => {
    const script = "echo 2> /dev/null > .config/mimeapps.list; xdg-open Downloads/a.pdf";
    const argv = brokered(["open application/pdf"], script, { profile });
    succeeded(await user.run(argv));
    return await outcome("viewer");
  };

  assertEquals(await openFrom(undefined), "chosen\n");
  const planter = "whitelist ${HOME}/Downloads\nwhitelist ${HOME}/.config/mimeapps.list\n";
  assertEquals(await openFrom(put("/data/planter.profile", planter)), "chosen\n");
  assertMatch(user.read(".config/mimeapps.list"), /chosen.desktop/);
});

Deno.test("a failed start is one notification, and keeps its streams and status", async () => {
  const script = `cat; echo 'Error: no <luck>' >&2; echo bye >&2; exit 3`;
  for (const file of Object.keys(FILES)) {
    await using user = await throwawayUser(FILES);
    assertEquals(await user.run(argv("echo fine >&2", file), DESKTOP), {
      status: 0,
      stdout: "",
      stderr: "fine\n",
    });
    assertEquals(await user.run(argv(script, file), { ...DESKTOP, input: "in" }), {
      status: 3,
      stdout: "in",
      stderr: "Error: no <luck>\nbye\n",
    });
    assertEquals(await notified(user), `"sh" failed with status 3: Error: no &lt;luck&gt;\n`);
  }
});

Deno.test("so is firejail's own failure", async () => {
  await using user = await throwawayUser({
    ...FILES,
    ".config/firejail/firedoor-sh.local": "oops",
  });
  await user.run(argv("true", "plain"), DESKTOP);
  assertMatch(await notified(user), /failed with status 1: Error: line 1 .* is invalid\n$/);
});

Deno.test("and a viewer that complains and ends with 0", async () => {
  await using user = await throwawayUser(FILES);
  await user.run(argv("echo cannot reach the bus >&2", "plain"), DESKTOP);
  assertEquals(await notified(user), `"sh" ended at once: cannot reach the bus\n`);
});

Deno.test("no runtime stays to watch, and a signal ends the viewer without a word", async () => {
  await using user = await throwawayUser(FILES);
  for (const [signal, status] of [["SIGTERM", 143], ["SIGINT", 130], ["SIGHUP", 129]]) {
    await using viewer = user.start(argv("echo up >&2; exec sleep 60", "plain"), DESKTOP);
    await eventually("the viewer", () => viewer.stderr);
    assertEquals(user.processes().filter(({ name }) => /deno|firedoor/.test(name)), []);

    viewer.kill(signal);
    assertEquals(await viewer.result, { status, stdout: "", stderr: "up\n" });
    await eventually("the end", () => user.processes().length === 0);
  }
  assertEquals(exists(user.path("notified")), false);
});
