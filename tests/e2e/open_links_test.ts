import { assert, assertMatch, assertStringIncludes } from "@std/assert";
import { brokered, handler } from "../rig/broker.ts";
import { xvfb } from "../rig/display.ts";
import { put } from "../rig/files.ts";
import { eventually, sh } from "../rig/process.ts";
import { linkedPdf } from "../rig/samples.ts";
import { scriptViewer, throwawayUser } from "../rig/user.ts";

const RED = 0xff0000;
const LINK = "https://example.invalid/";
const STARTED = "the browser has started";

put("/usr/bin/browse", `#!/bin/sh\necho ${STARTED} >&2\n`);
handler("https", "browse %u");
await sh("update-desktop-database /usr/share/applications");

function namesTheRule({ stderr }) {
  assertStringIncludes(stderr, "url https");
  assert(!stderr.includes(STARTED), stderr);
}

/** The pipe keeps the sandbox until the handler has ended. */
const opening = (opener) => `${opener} ${LINK} | cat`;

Deno.test("without a url rule no opener starts a browser, and each says why", async () => {
  await using user = throwawayUser({ doc: "" });
  const openers = [["gio open", ""], ["xdg-open", "KDE"], ["/usr/bin/xdg-open", "GNOME"]];
  assertStringIncludes((await user.run(["sh", "-c", opening("gio open")])).stderr, STARTED);

  for (const [opener, desktop] of openers) {
    for (const allow of [[], ["--allow=url mailto"], ["--allow=launch feh"]]) {
      const argv = ["firedoor-open", ...allow, ...scriptViewer(opening(opener)), "doc"];
      namesTheRule(await user.run(argv, { env: { XDG_CURRENT_DESKTOP: desktop } }));
    }
  }
});

Deno.test("nor does an app of the broker's start one, unless it is a browser itself", async () => {
  await using user = throwawayUser();
  const argv = brokered(["launch feh"], opening("gio open"));
  namesTheRule(await user.run(argv));

  put("/usr/bin/firefox-like", "#!/bin/sh\ngio mime x-scheme-handler/https");
  put(
    "/usr/share/applications/firefox-like.desktop",
    Deno.readTextFileSync("/usr/share/applications/https.desktop"),
  );
  await sh("update-desktop-database /usr/share/applications");
  const asBrowser = [...argv.slice(0, argv.indexOf("bash")), "firefox-like"];
  assertMatch((await user.run(asBrowser)).stdout, /^Default.*: https.desktop$/m);
});

Deno.test("a viewer is offered no other program for its file", async () => {
  await using user = throwawayUser({ doc: "" });
  const list = "gio mime application/pdf";
  assertStringIncludes(await user.sh(list), "okular");
  assertMatch(
    (await user.run(["firedoor-open", ...scriptViewer(list), "doc"])).stdout,
    /^No default/,
  );
});

for (const viewer of ["evince", "okular"]) {
  Deno.test(`a click on a link in ${viewer} shows why it does not open`, async () => {
    await using user = throwawayUser({
      "a.pdf": linkedPdf(RED, LINK),
      ".config/kdeglobals": "[General]\nBrowserApplication=!browse\n",
    });
    await using screen = await xvfb(user);
    await using running = user.start(["firedoor-open", "--viewer", viewer, "a.pdf"]);
    await screen.shows(RED, running);

    await eventually(() => `the stand-in, in: ${running.stderr}`, async () => {
      await user.sh("xdotool mousemove 400 300 sleep 0.2 mousemove 402 302 click 1 sleep 0.5");
      return running.stderr.includes("may not open links");
    });
    await user.sh("timeout 40 xdotool search --sync --onlyvisible --name '^firedoor$'");
    assert(!running.stderr.includes(STARTED));
  });
}
