// Saving through the dialogs of more programs than double_click_test.ts has.

import { assert, assertEquals, assertMatch, assertNotEquals, assertNotMatch } from "@std/assert";
import {
  closeDialog,
  editAndSave,
  enterName,
  openDialog,
  repeatUntil,
  saveAs,
  saveOverInEvince,
} from "../rig/dialogs.ts";
import { xvfb } from "../rig/display.ts";
import { exists, pdf } from "../rig/files.ts";
import { eventually } from "../rig/process.ts";
import { odt, png, zip } from "../rig/samples.ts";
import { throwawayUser } from "../rig/user.ts";

const BLUE = 0x2266aa;
const FILES = {
  "in/a.pdf": pdf(BLUE),
  "in/a.odt": odt(BLUE),
  "in/a.png": png(BLUE),
  "in/a.txt": "text\n",
  "in/a.zip": zip({ "folder/one": "1", two: "2" }),
};
const inSweep = { ignore: !Deno.env.get("FULL_SWEEP") };

/** Opens a file with `save`, and has `drive` work the viewer. Gives the names that have arrived. */
async function savedBy(program, file, drive) {
  await using user = await throwawayUser(FILES);
  await using screen = await xvfb(user);
  const originals = () => user.sh("ls -A in; cksum in/*");
  const before = await originals();

  await using viewer = user.start([
    "firedoor-open",
    "--allow=save",
    `--viewer=${program}`,
    `in/${file}`,
  ]);
  if (!/txt|zip/.test(file)) await screen.shows(BLUE, viewer);
  const isThere = (name) => () => exists(user.path(`Downloads/${name}`));
  const arrives = (name) => eventually(() => `${name}: ${viewer.stderr}`, isThere(name));
  await drive({ user, isThere, arrives });

  viewer.kill();
  const { stderr } = await viewer.result;
  assertMatch(stderr, /^firedoor-open: saved /m);
  assertNotMatch(stderr, /^firedoor-open: (?!saved )/m);
  assertEquals(await originals(), before);
  return (await user.sh("ls -A Downloads")).trim().split("\n");
}

Deno.test("Writer saves an edit under the file's own name", inSweep, async () => {
  const names = await savedBy("libreoffice", "a.odt", async ({ user, isThere }) => {
    await editAndSave(user, "a.odt", "Edited", isThere("a.odt"));
    const script = `import zipfile; print(zipfile.ZipFile("Downloads/a.odt").read("content.xml"))`;
    assertMatch(await user.sh(`python3 -c '${script}'`), /Edited/);
  });
  assert(names.every((name) => name.endsWith(".odt")), names.join());
});

Deno.test("with --write, Evince's save reaches the original", async () => {
  await using user = await throwawayUser(FILES);
  await using screen = await xvfb(user);
  const inode = () => Deno.statSync(user.path("in/a.pdf")).ino;
  const before = inode();

  await using viewer = user.start(["firedoor-open", "--write", "--viewer=evince", "in/a.pdf"]);
  await screen.shows(BLUE, viewer);
  await saveOverInEvince(user, "a.pdf");
  await eventually(() => `a new a.pdf: ${viewer.stderr}`, () => inode() !== before);
  assertEquals(user.read("in/a.pdf"), FILES["in/a.pdf"]);
});

Deno.test("Okular prints to the file that it offers", inSweep, async () => {
  await savedBy("okular", "a.pdf", async ({ user, isThere }) => {
    await openDialog(user, "a.pdf", "ctrl+p", "^Print");
    // It offers the document's own name, and asks before it replaces that.
    await repeatUntil(user, "^Print", [
      "key Return sleep 1 search --name ^Print windowfocus %2 key --window 0 alt+y",
    ], isThere("a.pdf"));
    assertNotEquals(user.read("Downloads/a.pdf"), FILES["in/a.pdf"]);
  });
});

Deno.test("Evince prints to the file that it offers", inSweep, async () => {
  await savedBy("evince", "a.pdf", async ({ user }) => {
    await openDialog(user, "a.pdf", "ctrl+p", "^Print");
    const chooseFile =
      "mousemove --window WINDOW 100 85 click 1 sleep 0.5 key alt+p sleep 0.5 key alt+r";
    await repeatUntil(user, "^Print", [chooseFile], () => exists(user.path("Downloads")));
  });
});

Deno.test("Writer saves under a new name, and exports", inSweep, async () => {
  const names = await savedBy("libreoffice", "a.odt", async ({ user, arrives }) => {
    await saveAs(user, "libreoffice", "a.odt", "b.odt");
    await arrives("b.odt");
    await openDialog(user, "b.odt", "alt+f sleep 1 key t", "^Export");
    await enterName(user, "^Export", "c.xml");
    await arrives("c.xml");
  });
  assertEquals(names, ["b.odt", "c.xml"]);
});

const SAVE_AS = {
  eog: "png",
  gwenview: "png",
  atril: "pdf",
  kate: "txt",
  gedit: "txt",
  "gnome-text-editor": "txt",
};
for (const [program, extension] of Object.entries(SAVE_AS)) {
  Deno.test(`${program} saves under a new name`, inSweep, async () => {
    const names = await savedBy(program, `a.${extension}`, async ({ user, arrives }) => {
      await saveAs(user, program, `a.${extension}`, `b.${extension}`);
      await arrives(`b.${extension}`);
    });
    assertEquals(names, [`b.${extension}`]);
  });
}

const EXTRACTED = { "file-roller": "folder/one", engrampa: "folder/one", ark: "a/folder/one" };
for (const [program, path] of Object.entries(EXTRACTED)) {
  Deno.test(`${program} extracts to the folder that it offers`, inSweep, async () => {
    await savedBy(program, "a.zip", async ({ user, arrives }) => {
      await openDialog(user, "a.zip", "ctrl+e", "^Extract");
      await closeDialog(user, "^Extract", "key alt+e");
      await arrives(path);
    });
  });
}
