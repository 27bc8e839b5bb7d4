import { assert, assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { weston, xvfb } from "../rig/display.ts";
import { pdf } from "../rig/files.ts";
import { eventually, succeeded } from "../rig/process.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const [RED, GREEN] = [0xff0000, 0x00ff00];

Deno.test("two Okular windows show two files at once", async () => {
  await using user = await throwawayUser({
    "Tom & Jerry.pdf": pdf(RED),
    "/tmp/a..b.pdf": pdf(GREEN),
  });
  await using screen = await xvfb(user);
  const okular = (x, file) =>
    user.start([
      "firedoor-open",
      "--viewer-arg=--qwindowgeometry",
      `--viewer-arg=600x700+${x}+0`,
      file,
    ]);
  await using left = okular(0, "Tom & Jerry.pdf");
  await using right = okular(640, "/tmp/a..b.pdf");
  await screen.shows(RED, left);
  await screen.shows(GREEN, right);
  await screen.shows(RED, left);
  assertEquals(user.processes().filter(({ name }) => name === "okular").length, 2);
});

for (
  const [viewer, type] of Object.entries({
    zathura: "pdf",
    evince: "pdf",
    mupdf: "pdf",
    feh: "png",
    imv: "png",
    mpv: "png",
  })
) {
  Deno.test(`${viewer} draws a real file`, async () => {
    await using user = await throwawayUser({
      "a, b.pdf": pdf(RED),
      ".config/mpv/mpv.conf": "vo=x11\nkeep-open\n",
    });
    await user.sh("convert -size 300x300 xc:red 'PNG24:a, b.png'");
    await using screen = await xvfb(user);
    // Any desktop has shared memory in use, whose ids a viewer's must not be mistaken for.
    await user.sh("ipcmk -M 4096");
    await using running = user.start(["firedoor-open", "--viewer", viewer, `a, b.${type}`]);
    await screen.shows(RED, running);
  });
}

Deno.test("on Wayland a viewer draws, and gets no X11", async () => {
  await using user = await throwawayUser({ "a.pdf": pdf(GREEN), ".Xauthority": "cookies" });
  await using screen = await weston(user);
  await using _ = await xvfb(user);
  await using running = user.start(["firedoor-open", "--viewer", "zathura", "a.pdf"]);
  await screen.shows(GREEN, running);
  const reach =
    `DISPLAY=${user.env.DISPLAY} XAUTHORITY=${user.env.XAUTHORITY} xdpyinfo || ls /tmp/.X11-unix || grep . ~/.Xauthority`;
  await user.sh(reach);
  assertNotEquals((await user.run(["firedoor-open", ...scriptViewer(reach), "a.pdf"])).status, 0);
  refused(
    await user.run(["firedoor-open", "--x11", "none", "--viewer", "feh", "a.pdf"]),
    /needs X11, which --x11 none closes/,
  );
  assertEquals(
    JSON.parse(await user.sh("firedoor-check --json --viewer zathura")).display,
    "wayland",
  );
});

Deno.test("--x11 narrows what the viewer gets of the X server", async () => {
  await using user = await throwawayUser({ "a.pdf": pdf(RED) });
  await using screen = await xvfb(user);
  const inside = (mode, script) =>
    user.run(["firedoor-open", "--x11", mode, ...scriptViewer(script), "a.pdf"]);
  await using _ = user.start(["xlogo", "-title", "private"]);
  await eventually(
    "the window",
    async () => (await user.sh("xwininfo -root -tree")).includes("private"),
  );
  const spy = "xwd -silent -name private >/dev/null";
  succeeded(await inside("host", spy));
  for (const mode of ["none", "xorg", "xephyr"]) {
    assertNotEquals((await inside(mode, spy)).status, 0, mode);
  }
  for (const mode of ["xorg", "xephyr"]) {
    assertEquals((await inside(mode, "xdpyinfo >/dev/null && exit 7")).status, 7);
  }
  assert(!succeeded(await inside("xorg", "xdpyinfo")).includes("XTEST"));
  {
    await using running = user.start([
      "firedoor-open",
      "--x11",
      "xephyr",
      "--viewer",
      "zathura",
      "a.pdf",
    ]);
    await screen.shows(RED, running);
  }
  await eventually("Xephyr to end", () => !user.processes().some(({ name }) => name === "Xephyr"));
});

Deno.test("--x11 xorg is refused where the server would trust the viewer anyway", async () => {
  await using user = await throwawayUser({ doc: "" });
  await using _ = await xvfb(user, ["-ac"]);
  refused(
    await user.run(["firedoor-open", "--x11", "xorg", "--viewer", "echo", "doc"]),
    /trusts you without a cookie/,
  );
  assertMatch(
    await user.sh("firedoor-check --viewer cat"),
    /On X11 a viewer can watch other windows/,
  );
});
