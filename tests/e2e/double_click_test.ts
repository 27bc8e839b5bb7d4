// The whole chain as a user meets it: a registration with the usual doors, a double-click in a file
// manager, the viewer's own dialogs, and firedoor's questions and notifications.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { colourOf, cups } from "../rig/cups.ts";
import { doubleClick } from "../rig/desktop.ts";
import { closeDialog, editAndSave, findWindow, repeatUntil, saveAs } from "../rig/dialogs.ts";
import { xvfb } from "../rig/display.ts";
import { exists, put } from "../rig/files.ts";
import {
  acceptPrintDialog,
  answerQuestion,
  awaitQuestion,
  openPrintDialog,
  questionsOf,
} from "../rig/print_dialog.ts";
import { eventually } from "../rig/process.ts";
import { docx, linkedPdf } from "../rig/samples.ts";
import { throwawayUser } from "../rig/user.ts";

const [GREEN, BLUE] = [0x00ff00, 0x2266aa];
const FORMAT_QUESTION = "^Confirm File Format";
const NAME = "Tom & Jerry";

put("/usr/local/bin/notify-send", `#!/bin/sh\nprintf '%s\\n' "$4" >> ~/notified`);

/** Registers a type, and opens the one file in the folder "in" by a double-click. */
async function openByDoubleClick(files, registration) {
  await using stack = new AsyncDisposableStack();
  const user = stack.use(throwawayUser({ notified: "", ...files }));
  const screen = stack.use(await xvfb(user));
  await user.sh(`firedoor-mime register ${registration}`);

  const argv = ["dbus-run-session", "pcmanfm", "--no-desktop", "in"];
  const manager = stack.use(user.start(argv, { timeout: 400_000 }));
  await doubleClick(user, "in");
  await screen.shows(GREEN, manager);
  return Object.assign(stack.move(), { user, screen, manager });
}

/** Waits for a notification, and gives all that have come. */
async function notifications({ user, manager }) {
  const text = await eventually(() => `news: ${manager.stderr}`, () => user.read("notified"));
  return text.trim().split("\n");
}

async function questionText(user) {
  await awaitQuestion(user);
  return questionsOf(user)[0].args.at(-1);
}

/** A web server on loopback with one blue page. `visits` has the URL and browser of each request. */
function website() {
  const visits = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    visits.push({ url: request.url, browser: request.headers.get("user-agent") });
    const headers = { "content-type": "text/html" };
    return new Response(`<body bgcolor="#${BLUE.toString(16)}">`, { headers });
  });
  const url = `http://127.0.0.1:${server.addr.port}/page?a=1&b=%C3%A9`;
  return { url, visits, [Symbol.asyncDispose]: () => server.shutdown() };
}

function namespaceOf(user, program) {
  const { pid } = user.processes().find(({ name }) => name === program);
  return Deno.readLinkSync(`/proc/${pid}/ns/pid`);
}

for (const viewer of ["okular", "evince"]) {
  Deno.test(`a PDF in ${viewer}, after a double-click`, async (test) => {
    await using server = await cups();
    await using site = website();
    const content = linkedPdf(GREEN, site.url);
    await using desktop = await openByDoubleClick({
      [`in/${NAME}.pdf`]: content,
      ".cups/lpoptions": "Default Attic Stapler=Corner\n",
      ".config/mimeapps.list":
        "[Default Applications]\nx-scheme-handler/http=firefox-esr.desktop\n",
    }, `--viewer ${viewer} .pdf`);
    const { user, screen, manager } = desktop;
    // Okular goes on with the copy.
    const title = `${NAME}|copy\\.pdf`;
    const savedNews = [`saved "copy.pdf" in "${user.path("Downloads")}"`];

    await test.step("is saved as a copy in the folder that the dialog offers", async () => {
      await saveAs(user, viewer, NAME, "copy.pdf");
      assertEquals(await notifications(desktop), savedNews);
      assertEquals(user.read("Downloads/copy.pdf"), content);
    });

    await test.step("is printed on the user's default printer, after a yes", async () => {
      await openPrintDialog(user, title);
      await acceptPrintDialog(user);
      assertMatch(await questionText(user), /Printer: Attic\nCopies: 1\nTitle: (Tom & Jerry|copy)/);
      await answerQuestion(user, true);

      const job = await server.printed(manager);
      assertEquals([job.printer, job.user, await colourOf(job)], ["Attic", user.name, GREEN]);
      assertMatch(job.options, /Stapler=Corner/);
    });

    await test.step("has its link opened in the browser's sandbox, after a yes", async () => {
      const click = "mousemove --window WINDOW 400 300 sleep 0.2 mousemove_relative 2 2 click 1";
      const isAsking = () => questionsOf(user).length > 0;
      await repeatUntil(user, title, [click], isAsking);
      // Okular passes the address on decoded.
      const shownUrl = (await questionText(user)).split("\n").at(-1);
      assertEquals(new URL(shownUrl).href, site.url);
      assertEquals(site.visits, []);
      await answerQuestion(user, true);

      await screen.shows(BLUE, manager);
      assertEquals(site.visits[0].url, site.url);
      assertMatch(site.visits[0].browser, /Firefox/);

      const places = [namespaceOf(user, "firefox-esr"), namespaceOf(user, viewer)];
      assertEquals(new Set([...places, namespaceOf(user, "pcmanfm")]).size, 3);
      const stockProfile = "--profile=/etc/firejail/firefox-esr.profile";
      assert(user.processes().some(({ args }) => args.includes(stockProfile)));
    });

    // On a slow machine the link is clicked again while its question is on the way.
    const isOfSecondClick = (line) => line.endsWith("being asked about another request");
    const news = await notifications(desktop);
    assertEquals(news.filter((line) => !isOfSecondClick(line)), savedNews);
    assertEquals(await user.sh("ls -A in Downloads"), `Downloads:\ncopy.pdf\n\nin:\n${NAME}.pdf\n`);
  });
}

Deno.test("Writer saves an edit after a double-click, and is quiet about a missing print server", async () => {
  const [original, saved] = [`in/${NAME}.docx`, `Downloads/${NAME}.docx`];
  await using desktop = await openByDoubleClick({ [original]: docx(GREEN) }, ".docx");
  const { user, manager } = desktop;

  await editAndSave(user, NAME, "Edited", () => findWindow(user, FORMAT_QUESTION));
  await closeDialog(user, FORMAT_QUESTION, "key Return");
  await eventually(() => `the saved file: ${manager.stderr}`, () => exists(user.path(saved)));
  const script =
    `import sys, zipfile; print(zipfile.ZipFile(sys.argv[1]).read("word/document.xml"))`;
  assertMatch(await user.sh(`python3 -c "$1" "$2"`, script, saved), /Edited/);
  assertEquals(Deno.readFileSync(user.path(original)), docx(GREEN));

  assertMatch(manager.stderr, /print: failed: .* none is running there/);
  for (const line of await notifications(desktop)) assertMatch(line, /^saved "Tom &amp; Jerry/);
});
