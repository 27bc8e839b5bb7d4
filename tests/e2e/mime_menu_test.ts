import { assert, assertEquals, assertMatch } from "@std/assert";
import { entry, snapshot, TELLING_VIEWER } from "../rig/desktop.ts";
import { put } from "../rig/files.ts";
import { sh } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";

const APPS = ".local/share/applications";
const PACKAGED = "/usr/share/applications";
const TYPE = "application/x-core";

put("/usr/lib/app/app-2.0", TELLING_VIEWER);
put("/usr/bin/bystander", TELLING_VIEWER);
put("/usr/share/dbus-1/services/org.x.Bus.service", "[D-BUS Service]\nExec=/usr/bin/app --serve\n");
const ENTRIES = {
  "org.x.App": entry(
    "/usr/bin/app %U",
    `DBusActivatable=true\nMimeType=${TYPE};\nActions=new;other;\n
[Desktop Action new]\nName=New\nExec=env A=b "/usr/bin/app" "new window"\n
[Desktop Action other]\nName=Other\nExec=/usr/bin/bystander\n`,
  ),
  "vendor/versioned": entry("/usr/lib/app/app-2.0 --versioned"),
  "org.x.Bus": entry("gapplication launch org.x.Bus %U", "DBusActivatable=true\n"),
  scripted: entry(`sh -c "/usr/bin/app --scripted"`),
  "a-first": entry("bystander %f", `MimeType=${TYPE};\n`),
};
for (const [name, text] of Object.entries(ENTRIES)) put(`${PACKAGED}/${name}.desktop`, text);
await sh("ln -s ../lib/app/app-2.0 /usr/bin/app; update-desktop-database");

/** Starts an entry or its action through GLib, as a menu does, with the session's PATH. */
const LAUNCH = `import ctypes, sys
gio = ctypes.CDLL("libgio-2.0.so.0")
gio.g_desktop_app_info_new.restype = ctypes.c_void_p
app = ctypes.c_void_p(gio.g_desktop_app_info_new(sys.argv[1].encode() + b".desktop"))
if sys.argv[2:]: gio.g_desktop_app_info_launch_action(app, sys.argv[2].encode(), None)
else: gio.g_app_info_launch(app, None, None, None)`;
const launch = (user, ...words) =>
  user.sh(`PATH=/usr/bin python3 -c "$@" 2>&1 | cat`, LAUNCH, ...words);

function newUser(files) {
  const user = throwawayUser({ ".local/bin/.keep": "", [`${APPS}/.keep`]: "", ...files });
  user.env.PATH = `${user.home}/.local/bin:${user.env.PATH}`;
  return user;
}

Deno.test("wrap covers a program's menu entries and actions, and unwrap leaves no trace", async () => {
  await using user = newUser({
    [`${APPS}/own.desktop`]: entry("app  --own").replaceAll("\n", "\r\n").trim(),
    // The broker would make this folder, to guard it.
    ".local/share/mime/.keep": "",
  });
  const before = await snapshot(user, ".local");
  const openWith = () => user.sh(`gio mime ${TYPE}; xdg-mime query default ${TYPE}`);
  const associations = await openWith();
  assertEquals(await launch(user, "org.x.App", "new"), "app in the open: [new window]\n");

  const { stderr } = await user.run(["firedoor-mime", "wrap", "--broker", "app"]);
  assertMatch(stderr, /^[^\n]*scripted.desktop" does not start the wrapper[^\n]*\n$/);
  const once = await snapshot(user, ".local");
  await user.sh(`firedoor-mime wrap --broker app; desktop-file-validate ${APPS}/org.x.*`);
  assertEquals(await snapshot(user, ".local"), once);

  assertEquals(await launch(user, "org.x.App"), "app in firejail:\n");
  assertEquals(await launch(user, "org.x.App", "new"), "app in firejail: [new window]\n");
  assertEquals(await launch(user, "org.x.App", "other"), "bystander in the open:\n");
  assertEquals(await launch(user, "vendor-versioned"), "app in firejail: [--versioned]\n");
  assertEquals(await launch(user, "org.x.Bus"), "app in firejail:\n");
  assertEquals(await launch(user, "own"), "app in firejail: [--own]\n");
  assertMatch(user.read(`${APPS}/org.x.App.desktop`), /^DBusActivatable=false$/m);
  assertEquals(await openWith(), associations);

  await user.sh("firedoor-mime unwrap app");
  assertEquals(await snapshot(user, ".local"), before);
});

Deno.test("unwrap keeps another program's wrapper in the same entry, and the user's edits", async () => {
  await using user = newUser();
  const copy = `${APPS}/org.x.App.desktop`;
  await user.sh(`firedoor-mime wrap app; firedoor-mime wrap bystander
    sed -i '/^Exec=/s/ %U/ --mine %U/' ${copy}; firedoor-mime unwrap app`);
  assertEquals(await launch(user, "org.x.App", "other"), "bystander in firejail:\n");
  assertMatch(user.read(copy), /^DBusActivatable=false$/m);

  await user.sh("firedoor-mime unwrap bystander");
  assertMatch(user.read(copy), /^Exec=\/usr\/bin\/app --mine %U\nDBusActivatable=true$/m);
});

Deno.test("the system's wrap covers every user's menu, also beneath a user's own", async () => {
  await using user = newUser();
  const state = () =>
    sh("find /usr/local/share /usr/share/applications -type f | sort | xargs cksum");
  const before = [await state(), await snapshot(user, ".local")];

  await sh("firedoor-mime wrap --system app");
  await user.sh("firedoor-mime wrap app; firedoor-mime unwrap app");
  assertEquals(await launch(user, "vendor-versioned"), "app in firejail: [--versioned]\n");
  await sh("firedoor-mime unwrap --system app");
  assertEquals([await state(), await snapshot(user, ".local")], before);
});

Deno.test("a type that is registered while its viewer is wrapped outlasts unwrap", async () => {
  await using user = newUser({
    ".config/mimeapps.list": "[Default Applications]\napplication/pdf=org.x.App.desktop\n",
  });
  await user.sh("firedoor-mime wrap app; firedoor-mime register .pdf; firedoor-mime unwrap app");
  assert(user.read(`${APPS}/firedoor.app.desktop`).includes(" --viewer=app "));
});

Deno.test("wrap names an entry that starts the same viewer from another file", async () => {
  await using user = newUser({ [`${APPS}/esr.desktop`]: entry("firefox-esr %u") });
  put("/usr/bin/firefox", TELLING_VIEWER);
  const { stderr } = await user.run(["firedoor-mime", "wrap", "--broker", "--dry-run", "firefox"]);
  assertMatch(
    stderr,
    /\/esr.desktop" does not start the wrapper, as it runs firefox-esr; wrap that/,
  );
});
