// The question of `print ask`. Everyday printing through a dialog is in double_click_test.ts.

import { assertEquals, assertMatch } from "@std/assert";
import { colourOf, cups } from "../rig/cups.ts";
import { xvfb } from "../rig/display.ts";
import { pdf } from "../rig/files.ts";
import {
  acceptPrintDialog,
  answerQuestion,
  awaitQuestion,
  openPrintDialog,
  questionsOf,
} from "../rig/print_dialog.ts";
import { eventually, sh, sleep, succeeded } from "../rig/process.ts";
import { scriptViewer, throwawayUser } from "../rig/user.ts";

const GREEN = 0x00ff00;
const FILES = { "a.pdf": pdf(GREEN), ".cups/lpoptions": "Default Attic Stapler=Corner\n" };
const ASKING = ["firedoor-open", "--allow=print ask"];
const LONG_RUN = { timeout: 300_000 };

/** Longer than the CUPS library waits by itself. */
const THINKING_MS = 70_000;
const inSweep = { ignore: !Deno.env.get("FULL_SWEEP") };

for (const viewer of ["okular", "evince"]) {
  Deno.test(`${viewer} prints though the user is slow to answer`, inSweep, async () => {
    await using server = await cups();
    await using user = throwawayUser(FILES);
    await using display = await xvfb(user);
    await using program = user.start([...ASKING, `--viewer=${viewer}`, "a.pdf"], LONG_RUN);
    await display.shows(GREEN, program);

    await openPrintDialog(user, "a\\.pdf");
    await acceptPrintDialog(user);
    await awaitQuestion(user);
    assertMatch(questionsOf(user)[0].args.at(-1), /Printer: Attic\nCopies: 1\nTitle: a\.pdf/);
    await sleep(THINKING_MS);
    await answerQuestion(user, true);

    const job = await server.printed(program);
    assertEquals([job.printer, job.title, await colourOf(job)], ["Attic", "a.pdf", GREEN]);
    assertMatch(job.options, /Stapler=Corner/);
  });
}

Deno.test("each job is asked about, and the server hears of none without a yes", async () => {
  await using server = await cups();
  await using user = throwawayUser(FILES);
  await using _ = await xvfb(user);
  const script = `lp -t first "$1"; lp -t second "$1" 2>&1; lp -t third "$1" &
    until [ -e /usr/share/give-up ]; do sleep 0.1; done; kill $!; exec sleep 100`;
  await using program = user.start([...ASKING, ...scriptViewer(script), "a.pdf"], LONG_RUN);

  await answerQuestion(user, true);
  await answerQuestion(user, false);
  await eventually("the refusal", () => /did not confirm/.test(program.stdout));

  await awaitQuestion(user);
  await sh("touch /usr/share/give-up");
  await eventually("the question to go with its caller", () => questionsOf(user).length === 0);

  assertEquals((await server.printed(program)).title, "first");
  assertMatch(succeeded(await user.run(["lpstat", "-W", "all", "-o"])), /^Attic-1 .*\n$/);
});
