// Real programs show real files. Each must draw the content, in one window: no wizard, tip or error.

import { assertEquals, assertMatch } from "@std/assert";
import { xvfb } from "../rig/display.ts";
import { pdf } from "../rig/files.ts";
import { eventually } from "../rig/process.ts";
import { blockText, docx, odp, odt, png, wav, xlsx, zip } from "../rig/samples.ts";
import { sway } from "../rig/sway.ts";
import { throwawayUser } from "../rig/user.ts";

const CONTENT = 0x20c060;
/** A colour that only the user's settings can bring onto the screen. */
const SETTING = 0xc02060;

const blockNames = Array.from({ length: 12 }, (_, at) => [`${"█".repeat(15)}${at}`, ""]);
const xfconf = (channel, group, property) => ({
  [`.config/xfce4/xfconf/xfce-perchannel-xml/${channel}.xml`]: `<?xml version="1.0"?>
    <channel name="${channel}" version="1.0">
      <property name="${group}" type="empty">
        <property ${property}/>
      </property>
    </channel>`,
});

const FILES = {
  "sample.docx": docx(CONTENT),
  "sample.odt": odt(CONTENT),
  "sample.odp": odp(CONTENT),
  "sample.xlsx": xlsx(CONTENT),
  "sample.pdf": pdf(CONTENT),
  "sample.png": png(CONTENT, 150),
  "sample.txt": blockText(),
  "sample.wav": wav(60),
  "sample.zip": zip(Object.fromEntries(blockNames)),
  // Text and the names in an archive are drawn in the colour of the user's theme.
  ".config/gtk-3.0/gtk.css": "textview text, treeview.view { color: #20c060; }",
  ".config/gtk-4.0/gtk.css": "textview text, textview { color: #20c060; }",
  ".config/libreoffice/4/user/registrymodifications.xcu": `<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.UI/ColorScheme/ColorSchemes/org.openoffice.Office.UI:ColorScheme['LibreOffice']/DocColor"><prop oor:name="Color"><value>${SETTING}</value></prop></item>
</oor:items>`,
  // The test's X servers have no XVideo.
  ...xfconf("parole", "video", 'name="videosink" type="string" value="ximagesink"'),
};

const DCONF = "[org/gnome/eog/view]\nbackground-color='#c02060'\nuse-background-color=true\n" +
  "[org/mate/eom/view]\nbackground-color='#c02060'\nuse-background-color=true\n";

const ALWAYS = [
  { viewer: "lowriter", file: "sample.docx", hasSetting: true },
  { viewer: "libreoffice", file: "sample.xlsx", hasSetting: true },
  { viewer: "atril", file: "sample.pdf" },
  { viewer: "eog", file: "sample.png", hasSetting: true },
  { viewer: "mousepad", file: "sample.txt" },
  { viewer: "file-roller", file: "sample.zip" },
];
/** These programs, and ffmpeg, have to be installed for the sweep. */
const IN_SWEEP = [
  { viewer: "soffice", file: "sample.odt", hasSetting: true },
  { viewer: "loimpress", file: "sample.odp" },
  { viewer: "evince", file: "sample.pdf" },
  { viewer: "eom", file: "sample.png", hasSetting: true },
  ...["gthumb", "ristretto"].map((viewer) => ({ viewer, file: "sample.png" })),
  ...["gedit", "gnome-text-editor", "pluma"].map((viewer) => ({ viewer, file: "sample.txt" })),
  ...["engrampa", "xarchiver"].map((viewer) => ({ viewer, file: "sample.zip" })),
  ...["totem", "celluloid", "parole"].map((viewer) => ({ viewer, file: "sample.webm" })),
];
const isSweep = Boolean(Deno.env.get("FULL_SWEEP"));

const DISPLAYS = {
  X11: {
    start: xvfb,
    listTitles:
      "for id in $(xdotool search --onlyvisible --name .); do xdotool getwindowname $id; done",
  },
  Wayland: {
    start: sway,
    listTitles: `swaymsg -t get_tree | python3 -c 'import json, sys
json.load(sys.stdin, object_hook=lambda node: "pid" in node and print(node["name"]))'`,
  },
};

/** Starts a sound server that plays to nowhere. */
async function soundServer(user) {
  const modules = ["-L", "module-null-sink", "-L", "module-native-protocol-unix"];
  const server = user.start(["pulseaudio", "-n", "--exit-idle-time=-1", ...modules], {
    timeout: 600_000,
  });
  await eventually("PulseAudio", async () => (await user.run(["pactl", "info"])).status === 0);
  return server;
}

const plays = (user, program) =>
  eventually(
    () => `sound; the player said: ${program.stderr}`,
    () => user.sh("pactl list short sink-inputs"),
  );

for (const [name, { start, listTitles }] of Object.entries(DISPLAYS)) {
  Deno.test(`everyday programs show their files on ${name}`, async (test) => {
    await using user = throwawayUser(FILES);
    await user.sh(`printf %s "$1" | dbus-run-session dconf load /`, DCONF);
    if (isSweep) await user.sh("ffmpeg -loop 1 -r 1 -i sample.png -i sample.wav -t 60 sample.webm");
    await using screen = await start(user);
    await using _ = await soundServer(user);

    for (const { viewer, file, hasSetting } of isSweep ? [...ALWAYS, ...IN_SWEEP] : ALWAYS) {
      await test.step(`${viewer} ${file}`, async () => {
        await eventually("an empty screen", async () => await user.sh(listTitles) === "");
        await using program = user.start(["firedoor-open", "--viewer", viewer, file]);

        await screen.shows(CONTENT, program);
        if (hasSetting) await screen.shows(SETTING, program);
        if (file === "sample.webm") await plays(user, program);

        // An X11 program is then in the window of its own X server.
        const isNested = name === "Wayland" && viewer === "parole";
        assertMatch(await user.sh(listTitles), isNested ? /^.*\n$/ : /^.*sample.*\n$/);
      });
    }
  });
}

Deno.test("a player has sound when the X cookie lies in the runtime folder", async () => {
  await using user = throwawayUser({ "sample.wav": wav(60) });
  await using _screen = await xvfb(user);
  await using _server = await soundServer(user);
  assertEquals(await user.sh("pactl list short sink-inputs"), "");

  await using player = user.start(["firedoor-open", "--viewer", "mpv", "sample.wav"]);
  await plays(user, player);
});
