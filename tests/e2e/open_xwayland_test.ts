import { assert, assertEquals, assertNotEquals, assertStringIncludes } from "@std/assert";
import { xvfb } from "../rig/display.ts";
import { override, pdf } from "../rig/files.ts";
import { eventually, sh, succeeded } from "../rig/process.ts";
import { sway } from "../rig/sway.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const RED = 0xff0000;
const OPEN = ["firedoor-open", "--x11", "xwayland"];

const runs = (user, program) => user.processes().some(({ name }) => name === program);

function uninstalled(path) {
  Deno.renameSync(path, `${path}.away`);
  return { [Symbol.dispose]: () => Deno.renameSync(`${path}.away`, path) };
}

Deno.test("an X11 viewer on Wayland gets a server that ends with it", async () => {
  await using user = throwawayUser({ "/tmp/a.pdf": pdf(RED) });
  await using screen = await sway(user);
  await using running = user.start(["firedoor-open", "--viewer", "mupdf", "/tmp/a.pdf"]);
  await screen.shows(RED, running);
  assert(runs(user, "Xwayland"));

  // The window outlives a killed firedoor-open, as any viewer's does.
  running.kill("SIGKILL");
  await running.result;
  await screen.shows(RED, running);

  Deno.kill(user.processes().find(({ name }) => name === "mupdf-x11").pid, "SIGTERM");
  await eventually("the server to end", () => !runs(user, "Xwayland") && !runs(user, "openbox"));
});

Deno.test("a Qt viewer gets one too where Qt's Wayland plugin is not installed", async () => {
  await using user = throwawayUser({ "a.pdf": pdf(RED) });
  await using screen = await sway(user);
  const plugins = `/usr/lib/${Deno.build.arch}-linux-gnu/qt5/plugins/platforms`;
  await sh(`mkdir /data/away; mv ${plugins}/libqwayland* /data/away`);
  await using _ = { [Symbol.asyncDispose]: () => sh(`mv /data/away/* ${plugins}`) };

  await using running = user.start(["firedoor-open", "--viewer", "okular", "a.pdf"]);
  await screen.shows(RED, running);
  assert(runs(user, "Xwayland"));
});

Deno.test("the viewer reaches only its own server, and that server none of the user's files", async () => {
  await using user = throwawayUser({ doc: "", private: "" });
  await using _compositor = await sway(user);
  await using _session = await xvfb(user, ["-ac"]);
  const inside = (script) => user.run([...OPEN, ...scriptViewer(script), "doc"]);
  const sockets = () => user.sh("ls /tmp/.X11-unix");
  const before = await sockets();

  assertEquals((await inside("xdpyinfo && exit 7")).status, 7);
  const wayland = `${user.runtimeDir}/${user.env.WAYLAND_DISPLAY}`;
  for (const reach of [`xdpyinfo -display ${user.env.DISPLAY}`, `test -S ${wayland}`]) {
    await user.sh(reach);
    assertNotEquals((await inside(reach)).status, 0, reach);
  }
  assertNotEquals((await inside("XAUTHORITY=/dev/null xdpyinfo")).status, 0);
  assertEquals(await sockets(), before);
  assert(!runs(user, "Xwayland"));

  await using running = user.start([...OPEN, ...scriptViewer("echo up; sleep 100"), "doc"]);
  await eventually("the viewer", () => running.stdout);
  const { pid } = user.processes().find(({ name }) => name === "Xwayland");
  const inHome = Array.from(Deno.readDirSync(`/proc/${pid}/root${user.home}`), ({ name }) => name);
  assertEquals(inHome.filter((name) => !name.startsWith(".")), []);
});

Deno.test("a dialog on that server takes what is typed", async () => {
  await using user = throwawayUser({ doc: "" });
  await using _ = await sway(user);
  const dialog =
    `zenity --entry --title ask & xdotool search --sync --onlyvisible --name ask >&2; wait`;
  await using running = user.start([...OPEN, ...scriptViewer(dialog), "doc"]);
  await eventually("the dialog", () => /^\d+$/m.test(running.stderr));

  // Each wtype is a new keyboard, whose first keys may come before the server knows of it.
  await eventually("the answer", async () => {
    await user.sh("wtype -s 500 -d 50 x -k Return");
    return running.stdout;
  });
  assertStringIncludes(running.stdout, "x");
});

Deno.test("--x11 xephyr works on Wayland too, and no window manager is needed", async () => {
  await using user = throwawayUser({ "a.pdf": pdf(RED) });
  await using compositor = await sway(user);
  await using session = await xvfb(user);
  using _ = uninstalled("/usr/bin/openbox");
  for (const [mode, screen] of [["xephyr", session], ["xwayland", compositor]]) {
    await using running = user.start(["firedoor-open", "--x11", mode, "--viewer=mupdf", "a.pdf"]);
    await screen.shows(RED, running);
  }
});

Deno.test("a native viewer comes first, and a server that cannot be had is one line", async () => {
  await using user = throwawayUser({
    "a.pdf": "",
    "a.png": "",
    ".config/firejail/firedoor/viewers.conf": "application/pdf = mupdf, zathura\nimage/png = feh",
  });
  refused(await user.run([...OPEN, "a.png"]), /WAYLAND_DISPLAY is not set/);

  await using _ = await sway(user);
  const plan = async (file) => succeeded(await user.run(["firedoor-open", "--dry-run", file]));
  assertStringIncludes(await plan("a.pdf"), "/usr/bin/zathura");
  assertStringIncludes(await plan("a.png"), "/usr/bin/feh");
  {
    using _ = override("/usr/bin/Xwayland", "#!/bin/sh\necho '(EE) no luck' >&2; exit 1");
    refused(await user.run(["firedoor-open", "a.png"]), /Xwayland says "no luck"/);
  }
  using _gone = uninstalled("/usr/bin/Xwayland");
  refused(await user.run(["firedoor-open", "a.png"]), /feh, .* Xwayland is not installed/);
  refused(await user.run([...OPEN, "--viewer=true", "a.png"]), /Xwayland is not installed/, 127);
});
