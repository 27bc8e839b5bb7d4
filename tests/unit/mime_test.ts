import { assert, assertEquals } from "@std/assert";
import { changeDesktop } from "../../lib/mime/apply.ts";
import { chooseHandlers } from "../../lib/mime/choose_handlers.ts";
import { PendingFiles } from "../../lib/shared/desktop/pending_files.ts";
import { joinExec, splitExec } from "../../lib/shared/desktop/exec_line.ts";
import {
  escapeValue,
  parseKeyFile,
  sectionOf,
  unescapeValue,
} from "../../lib/shared/desktop/key_file.ts";
import { findPlaces } from "../../lib/shared/desktop/places.ts";
import { planRegister, planUnregister } from "../../lib/mime/register.ts";
import { inspectHost } from "../../lib/firejail/host.ts";
import { encode } from "../../lib/linux/bytes.ts";
import { readText, removeTree } from "../../lib/linux/files.ts";
import { openMimeDatabase } from "../../lib/shared/mime_database/database.ts";
import { put } from "../rig/files.ts";
import { generatedList } from "../rig/mime_lists.ts";
import { awkwardWord, fc, holds } from "../rig/property.ts";

Deno.test("any words come back from an Exec line", () => {
  holds(2000, fc.array(awkwardWord), (words) => {
    const value = sectionOf(parseKeyFile(`[A]\nExec=${escapeValue(joinExec(words))}\n`), "A").get(
      "Exec",
    );
    assertEquals(splitExec(unescapeValue(value)).map((word) => word.replaceAll("%%", "%")), words);
  });
});

Deno.test("the lines of any file add up to it", () => {
  holds(
    2000,
    awkwardWord,
    (text) => assertEquals(parseKeyFile(text).map((line) => line.text).join(""), text),
  );
});

const HOME = "/tmp/desktop";
const LISTS = [
  ".config/mimeapps.list",
  ".config/gnome-mimeapps.list",
  ".local/share/applications/defaults.list",
]
  .map((list) => `${HOME}/${list}`);
const host = inspectHost();
const database = openMimeDatabase(["/usr/share"]);

function change(plan) {
  const desktop = {
    host,
    database,
    pending: new PendingFiles(),
    places: findPlaces(HOME, { XDG_CURRENT_DESKTOP: "GNOME" }),
  };
  return changeDesktop(desktop, (record) => plan(desktop, record)).changes;
}
const register = (viewer, ...types) =>
  change((desktop, record) =>
    planRegister(chooseHandlers({ types, viewer: [viewer] }, desktop).handlers, desktop, record)
  );
const unregister = (types) => change((desktop, record) => planUnregister(types, desktop, record));

function withLists(texts) {
  removeTree(HOME);
  put(`${HOME}/.keep`, "");
  texts.forEach((text, index) => text === null || put(LISTS[index], encode(text)));
}
const anyLists = fc.tuple(...LISTS.map(() => fc.option(generatedList, { freq: 4 })));

Deno.test("register twice changes nothing, and unregister gives every list back byte for byte", () => {
  holds(400, anyLists, fc.boolean(), (texts, inSteps) => {
    withLists(texts);
    register("feh", ".png");
    register("okular", ".pdf", ".png");
    assertEquals(register("okular", ".pdf", ".png"), []);
    if (inSteps) unregister(["image/png"]);
    unregister(inSteps ? ["application/pdf"] : undefined);
    assertEquals(LISTS.map((list) => readText(list) ?? null), texts);
    assertEquals(unregister(), []);
  });
});

Deno.test("a line that the user adds meanwhile outlasts unregister, as does every earlier id", () => {
  holds(200, anyLists, (texts) => {
    withLists(texts);
    register("okular", ".pdf", ".png");
    Deno.writeTextFileSync(LISTS[0], "\n[Default Applications]\ntext/html=new.desktop;\n", {
      append: true,
    });
    unregister();
    const ids = (text) =>
      (text ?? "").match(/[\w.]+\.desktop/g)?.filter((id) => !id.startsWith("firedoor.")) ?? [];
    assertEquals(ids(readText(LISTS[0])), [...ids(texts[0]), "new.desktop"]);
    assert(!/X-Firedoor/.test(readText(LISTS[0])));
  });
});
