// Security contexts, under a compositor that restricts them.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { readLink } from "../../lib/linux/files.ts";
import { attempt } from "../../lib/linux/libc.ts";
import { brokered, CALLER, handler, outcome, target } from "../rig/broker.ts";
import { pdf, put } from "../rig/files.ts";
import { eventually, succeeded } from "../rig/process.ts";
import { sway } from "../rig/sway.ts";
import { scriptViewer, throwawayUser } from "../rig/user.ts";

/** Prints what it can do to the desktop, through its own display and through the sockets in its arguments. */
const SURVEY = `
wayland-info | grep -q xdg_wm_base && echo windows
for socket in "$WAYLAND_DISPLAY" "$XDG_RUNTIME_DIR"/wayland-? "$@"; do
  WAYLAND_DISPLAY=$socket grim -t ppm - > /dev/null && echo screenshot && break
done
wl-paste --watch sh -c 'cat; kill $PPID' || true
swaymsg --socket "$(echo "$XDG_RUNTIME_DIR"/sway-ipc.*)" nop > /dev/null && echo commands
true`;
const EVERYTHING = "windows\nscreenshot\nclipboard\ncommands\n";

const OPEN_RUNTIME = "include default.profile\n";
const LISTED_RUNTIME = "include whitelist-runuser-common.inc\ninclude default.profile\n";

async function desktop(files = {}) {
  const user = throwawayUser({ doc: "", ...files });
  const screen = await sway(user);
  await user.sh("echo clipboard | wl-copy > /dev/null 2>&1");
  const contexts = () => user.sh(`ls -A "$XDG_RUNTIME_DIR/firedoor/wayland" | wc -l`).then(Number);
  return { user, screen, contexts, [Symbol.asyncDispose]: user[Symbol.asyncDispose] };
}

/** The user's processes that run our code. Their names do not tell: uutils' env stays, under the script's name. */
function runtimesOf(user) {
  const programs = user.processes().flatMap(({ pid }) =>
    attempt(() => readLink(`/proc/${pid}/exe`)) ?? []
  );
  return programs.filter((path) => /\/(?:deno|firedoor[\w-]*)$/.test(path));
}

Deno.test("a viewer gets windows, and neither the screen, the clipboard nor sway's commands", async () => {
  await using session = await desktop();
  const { user } = session;
  const survey = async (options, env) =>
    succeeded(
      await user.run(["firedoor-open", ...options, ...scriptViewer(SURVEY), "doc"], { env }),
    );
  assertEquals(await user.sh(SURVEY), EVERYTHING);

  assertEquals(await survey([]), "windows\n");
  assertEquals(await survey(["--write"]), "windows\n");
  assertEquals(await survey(["--allow", "url https"]), "windows\n");
  assertEquals(await survey([], { WAYLAND_DISPLAY: `${user.runtimeDir}/wayland-1` }), "windows\n");
  user.write({ ".config/firejail/firedoor-viewer.local": "whitelist ${RUNUSER}/wayland-?\n" });
  assertEquals(await survey([]), "windows\n");
});

Deno.test("a real viewer draws, firedoor-open does not stay, and sockets do not pile up", async () => {
  await using session = await desktop({ "a.pdf": pdf(0x11aa77) });
  const { user, screen, contexts } = session;
  const descriptors = () => [...Deno.readDirSync(`/proc/${screen.pid}/fd`)].length;
  await using viewer = user.start(["firedoor-open", "--viewer", "zathura", "a.pdf"]);
  await screen.shows(0x11aa77, viewer);
  assertEquals(runtimesOf(user), []);

  const before = descriptors();
  await user.sh("for _ in 1 2 3 4; do firedoor-open --viewer cat doc; done");
  // The running viewer's, and the last one's.
  assertEquals(await contexts(), 2);
  await eventually("sway to close the ended contexts", () => descriptors() <= before);

  await using editor = user.start([
    "firedoor-open",
    "--write",
    ...scriptViewer("echo started; sleep 60"),
    "doc",
  ]);
  await eventually("the editor", () => editor.stdout);
  assertEquals(runtimesOf(user).length, 1, "the control: it stays to save the edits");
});

Deno.test("an app and its target get windows alone, whether or not the profile lists the runtime folder", async () => {
  await using session = await desktop();
  const { user, contexts } = session;
  for (const text of [OPEN_RUNTIME, LISTED_RUNTIME]) {
    const profile = put("/data/app.profile", text);
    const plain = await user.run([
      "firejail",
      "--quiet",
      `--profile=${profile}`,
      "sh",
      "-c",
      SURVEY,
    ]);
    assertMatch(succeeded(plain), /^windows\nscreenshot\nclipboard\n/);
    assertEquals(succeeded(await user.run(brokered([], SURVEY, { profile }))), "windows\n", text);

    for (const rules of ["", "#firedoor url https\n"]) {
      target("survey", SURVEY, text + rules);
      assertEquals(
        succeeded(await user.run(brokered(["launch survey wait"], "survey"))),
        "windows\n",
        text + rules,
      );
    }
  }
  assertEquals(await contexts(), 0);
});

Deno.test("an app reaches no compositor under another name, nor through an open connection", async () => {
  await using session = await desktop();
  const { user } = session;
  await using _second = await sway(user);
  await user.sh(`cd "$XDG_RUNTIME_DIR"; ln -s wayland-2 link; ln wayland-2 hard`);
  const profile = put("/data/app.profile", `keep-fd all\n${OPEN_RUNTIME}`);
  const app = brokered([], SURVEY, { profile, args: ["link", "hard"] });
  for (const name of ["wayland-2", "link", `${user.runtimeDir}/wayland-2`]) {
    assertEquals(
      succeeded(await user.run(app, { env: { WAYLAND_DISPLAY: name } })),
      "windows\n",
      name,
    );
  }
  assertEquals(succeeded(await user.run(["env", "-u", "WAYLAND_DISPLAY", ...app])), "");

  const connected = `import os, socket, sys
s = socket.socket(socket.AF_UNIX); s.connect(os.environ["XDG_RUNTIME_DIR"] + "/wayland-1"); os.dup2(s.fileno(), 40)
os.environ["WAYLAND_SOCKET"] = "40"; os.execvp(sys.argv[1], sys.argv[1:])`;
  const shoot =
    `echo "[$WAYLAND_SOCKET]"; WAYLAND_SOCKET=40 grim -t ppm - > /dev/null && echo screenshot; true`;
  const handed = async (argv) => succeeded(await user.run(["python3", "-c", connected, ...argv]));
  assertEquals(await handed(["sh", "-c", shoot]), "[40]\nscreenshot\n");
  assertEquals(await handed(brokered([], shoot, { profile })), "[]\n");
  assertEquals(await handed(["firedoor-open", ...scriptViewer(shoot), "doc"]), "[]\n");
});

Deno.test("a profile that hides the display gets none", async () => {
  await using session = await desktop();
  const profile = put("/data/app.profile", `blacklist \${RUNUSER}/wayland-*\n${CALLER}`);
  assertEquals(succeeded(await session.user.run(brokered([], SURVEY, { profile }))), "");
});

Deno.test("a real app draws under its stock profile", async () => {
  await using session = await desktop({ "Downloads/a.pdf": pdf(0xaa1177) });
  await using app = session.user.start(["firedoor-broker", "zathura", "Downloads/a.pdf"]);
  await session.screen.shows(0xaa1177, app);
});

Deno.test("a target keeps its display after its broker has gone, and so does what joins it", async () => {
  await using session = await desktop();
  const { user } = session;
  const script = `case $1 in *first) until [ -e /data/out/go ]; do sleep 0.1; done; esac
(${SURVEY}) > /data/out/new; mv /data/out/new /data/out/\${1##*/}`;
  target("browse", script, LISTED_RUNTIME);
  handler("https", "browse %u");
  succeeded(await user.run(brokered(["url https"], "xdg-open https://example.org/first")));
  assert(
    !user.processes().some(({ args }) => args.some((word) => word.includes("firedoor-broker"))),
  );

  succeeded(await user.run(brokered(["url https"], "xdg-open https://example.org/second")));
  assertEquals(await outcome("second"), "windows\n");
  put("/data/out/go", "");
  assertEquals(await outcome("first"), "windows\n");
});

Deno.test("firedoor-check holds the promise, and breaks it for a socket that a .local file lets in", async () => {
  await using session = await desktop();
  const { user } = session;
  const check = async () => {
    const { status, stdout } = await user.run(["firedoor-check", "--json", "--viewer", "zathura"]);
    return { exit: status, ...JSON.parse(stdout).promises.find(({ id }) => id === "wayland") };
  };
  const held = await check();
  assertEquals([held.exit, held.status, held.findings], [0, "held", []]);

  await using _second = await sway(user);
  user.write({ ".config/firejail/firedoor-zathura.local": "whitelist ${RUNUSER}/wayland-1\n" });
  const broken = await check();
  assertEquals([broken.exit, broken.status], [1, "broken"]);
  assertMatch(
    JSON.stringify(broken.findings),
    /screencopy.*data_control.*virtual_keyboard.*layer_shell/,
  );
});
