import { assert, assertEquals } from "@std/assert";
import { brokered, CALLER, handler, outcome, target } from "../rig/broker.ts";
import { xvfb } from "../rig/display.ts";
import { pdf, put } from "../rig/files.ts";
import { eventually, sh, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

target("browse", `echo "$UNDER $1" > /data/out/browse`);
handler("https", "browse %u");
const URL = "https://example.org/a?b=1&c=%20";

Deno.test("Firefox, under its stock profile, opens a download in a separately jailed viewer", async () => {
  const headers = {
    "content-type": "application/pdf",
    "content-disposition": `attachment; filename="Tom & Jerry.pdf"`,
  };
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response(pdf(0x11aa77), { headers }),
  );
  const USE_SYSTEM_DEFAULT = 4;
  await using user = throwawayUser({
    "Downloads/.keep": "",
    ".config/firejail/firefox.local": "#firedoor open application/pdf\n",
    ".config/firejail/firedoor/viewers.conf": "application/pdf = zathura",
    ".config/mimeapps.list": "[Default Applications]\napplication/pdf=org.gnome.Evince.desktop\n",
    ".mozilla/p/user.js": Object.entries({
      "pdfjs.disabled": true,
      "termsofuse.bypassNotification": true,
      "datareporting.policy.dataSubmissionEnabled": false,
    })
      .map(([name, value]) => `user_pref("${name}", ${value});\n`).join(""),
    ".mozilla/p/handlers.json": JSON.stringify({
      defaultHandlersVersion: {},
      isDownloadsImprovementsAlreadyMigrated: true,
      mimeTypes: { "application/pdf": { action: USE_SYSTEM_DEFAULT, extensions: ["pdf"] } },
      schemes: {},
    }),
  });
  await using screen = await xvfb(user);
  const page = `http://127.0.0.1:${server.addr.port}/`;
  await using firefox = user.start([
    "dbus-run-session",
    "firedoor-broker",
    "firefox-esr",
    "--profile",
    user.path(".mozilla/p"),
    page,
  ]);
  await eventually(
    () => firefox.stderr,
    () => firefox.stderr.includes(`open "Tom & Jerry.pdf": allowed`),
    60,
  );
  await screen.shows(0x11aa77, firefox);
  const namespaceOf = (name) =>
    Deno.readLinkSync(
      `/proc/${user.processes().find((process) => process.name === name).pid}/ns/pid`,
    );
  assert(namespaceOf("zathura") !== namespaceOf("firefox-esr"));
});

Deno.test("GLib and Qt programs reach the broker, though the user's own list names another handler", async () => {
  await using user = throwawayUser({
    ".config/mimeapps.list":
      "[Default Applications]\nx-scheme-handler/https=https.desktop\ntext/plain=feh.desktop\n",
  });
  await using _ = await xvfb(user);
  user.env.DBUS_SESSION_BUS_ADDRESS = "disabled:";
  const profile = put(
    "/data/desktop.profile",
    `${CALLER}include whitelist-common.inc\nwhitelist \${HOME}/.config/mimeapps.list\nblacklist /data/out`,
  );
  const qt = `from PyQt5 import QtCore, QtGui; import sys; app = QtGui.QGuiApplication([])
QtGui.QDesktopServices.openUrl(QtCore.QUrl(sys.argv[1]))`;
  for (const call of [`gio open "$1"`, `/usr/bin/python3 -c '${qt}' "$1"`]) {
    succeeded(
      await user.run(
        brokered(["url https"], `${call}; gio mime text/plain | grep '^Default.*feh'`, {
          profile,
          args: [URL],
        }),
      ),
    );
    assertEquals(await outcome("browse"), `browse ${URL}\n`);
  }
});

Deno.test("ask confirms each request in a dialog, and no dialog means no", async () => {
  await using user = throwawayUser();
  const call = brokered(["url https ask"], `xdg-open "$1"`, { args: [URL] });
  refused(await user.run(call), /did not confirm/);
  await using _ = await xvfb(user);
  const answer = async (keys) => {
    await using broker = user.start(call);
    await user.sh(
      `xdotool search --sync --onlyvisible --name '^firedoor$' windowfocus --sync; sleep 1; xdotool key ${keys}`,
    );
    return await broker.result;
  };
  refused(await answer("Return"), /did not confirm/);
  succeeded(await answer("Tab Return"));
  assertEquals(await outcome("browse"), `browse ${URL}\n`);
  await sh("rm -f /usr/bin/zenity /usr/bin/kdialog");
  refused(await user.run(call), /neither zenity nor kdialog/);
});
