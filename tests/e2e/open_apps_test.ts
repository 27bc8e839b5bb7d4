import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { xvfb } from "../rig/display.ts";
import { pdf } from "../rig/files.ts";
import { eventually } from "../rig/process.ts";
import { sway } from "../rig/sway.ts";
import { throwawayUser } from "../rig/user.ts";

const [RED, GREEN] = [0xff0000, 0x00ff00];
const PAGE = `<html><body><div style="background: #f00; height: 300px"></div></body></html>`;

/** A user with a red file of each kind. */
async function userWithFiles(files = {}) {
  const user = throwawayUser({
    "a.pdf": pdf(RED),
    "a.html": PAGE,
    "a.eml": `From: a@example.invalid\nSubject: Red\nContent-Type: text/html\n\n${PAGE}\n`,
    "a.svg":
      `<svg xmlns="http://www.w3.org/2000/svg" width="300" height="300"><rect width="300" height="300" fill="red"/></svg>`,
    "a.txt": "text\n",
    ...files,
  });
  await user.sh("convert -size 300x300 xc:red PNG24:a.png; tar czf a.tar.gz a.txt");
  return user;
}

/** The titles of the windows that are on an X server's screen. */
async function titles(user) {
  const script = "xdotool search --onlyvisible --name . getwindowname %@ || true";
  return (await user.sh(script)).split("\n").filter(Boolean);
}

/** Waits for the file's window, and checks that no wizard or error is beside it. */
async function showsOnly(user, title, program) {
  const found = await eventually(
    () => `a window called ${title}; the program said: ${program.stderr}`,
    async () => {
      const all = await titles(user);
      return all.some((each) => title.test(each)) && all;
    },
  );
  assertEquals(found.filter((each) => !title.test(each)), []);
}

const VIEWERS = [
  { viewer: "gwenview", file: "a.png", title: /Gwenview/ },
  { viewer: "gimp", file: "a.png", title: /GIMP/ },
  { viewer: "firefox", file: "a.html", title: /Firefox/ },
];
const MORE_VIEWERS = [
  { viewer: "chromium", file: "a.html", title: /a\.html/ },
  { viewer: "thunderbird", file: "a.eml", title: /Red/ },
  { viewer: "qpdfview", file: "a.pdf", title: /qpdfview/ },
  { viewer: "inkscape", file: "a.svg", title: /Inkscape/ },
];
const isSweep = Boolean(Deno.env.get("FULL_SWEEP"));

for (const [session, start] of Object.entries({ X11: xvfb, Wayland: sway })) {
  for (const { viewer, file, title } of isSweep ? [...VIEWERS, ...MORE_VIEWERS] : VIEWERS) {
    Deno.test(`on ${session}, ${viewer} draws a real file`, async () => {
      await using user = await userWithFiles();
      await using screen = await start(user);
      await using running = user.start(["firedoor-open", "--viewer", viewer, file]);
      await screen.shows(RED, running);
      if (session === "X11") await showsOnly(user, title, running);
    });
  }

  Deno.test(`on ${session}, VLC plays with sound, the user's settings and no question`, async () => {
    // The setting turns the picture's magenta into green.
    await using user = throwawayUser({
      ".config/vlc/vlcrc": "[core] # core program\n#volume=1\nvideo-filter=invert\n",
    });
    await user.sh(
      `mpv --really-quiet -o a.mkv --ovc=ffv1 --oac=pcm_s16le "$1"
      pulseaudio -n -D --exit-idle-time=-1 -L module-native-protocol-unix -L module-null-sink`,
      "av://lavfi:color=magenta:s=320x240:r=2:d=90[out0];sine=d=90:r=8000[out1]",
    );
    await using screen = await start(user);
    await using running = user.start(["firedoor-open", "--viewer", "vlc", "a.mkv"]);
    await screen.shows(GREEN, running, { tolerance: 40 });
    if (session === "X11") await showsOnly(user, /VLC media player/, running);

    const loudBytes =
      "parec -d null.monitor --latency-msec 50 | head -c 20000 | tr -d '\\0' | wc -c";
    await eventually("sound", async () => Number(await user.sh(loudBytes)) > 5000);
  });
}

for (const [viewer, file] of Object.entries({ kate: "a.txt", kwrite: "a.txt", ark: "a.tar.gz" })) {
  Deno.test(`${viewer} opens a file with no other window`, { ignore: !isSweep }, async () => {
    await using user = await userWithFiles();
    await using _ = await xvfb(user);
    await using running = user.start(["firedoor-open", "--viewer", viewer, file]);
    await showsOnly(user, new RegExp(file), running);
  });
}

Deno.test("a viewer gets the user's settings, and not the history or logins among them", async () => {
  await using user = throwawayUser({
    doc: "",
    ".config/gwenviewrc": "[ImageView]\nEnlargeSmallerImages=true\n[Recent Files]\nName1=secret\n",
    ".config/katerc":
      "[General]\nShow Menu Bar=false\n[KTextEditor::Search]\nSearch History=secret\n",
    ".config/vlc/vlcrc": "[core] # core program\nloop=1\nsocks-pwd=secret\n",
    ".config/vlc/vlc-qt-interface.conf": "[RecentsMRL]\nlist=/mnt/secret.mkv\n",
    ".config/GIMP/2.10/gimprc": `(theme "Light")\n`,
    ".config/GIMP/2.10/documents": "secret",
    ".mozilla/firefox/a.default/prefs.js": "secret",
  });
  const expected = {
    gwenview: "EnlargeSmallerImages=true",
    kate: "Show Menu Bar=false",
    vlc: "loop=1",
    gimp: `(theme "Light")`,
    firefox: "checkDefaultBrowser",
  };
  for (const [viewer, setting] of Object.entries(expected)) {
    user.write({ [`bin/${viewer}`]: "#!/bin/sh\ngrep -rhs . ~/.config ~/.mozilla; exit 0" });
    const seen = await user.sh(`firedoor-open --viewer bin/${viewer} doc`);
    assertStringIncludes(seen, setting);
    assert(!seen.includes("secret"), seen);
  }
});

Deno.test("a browser can build its own sandbox, and other viewers cannot", async () => {
  const script = "#!/bin/sh\nexec unshare --user true";
  await using user = throwawayUser({ doc: "", "bin/chromium": script, "bin/gimp": script });
  const status = async (viewer) =>
    (await user.run(["firedoor-open", "--viewer", `bin/${viewer}`, "doc"])).status;
  assertEquals([await status("chromium"), await status("gimp")], [0, 1]);
});
