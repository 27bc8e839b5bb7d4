import { assert, assertEquals } from "@std/assert";
import { subtitlesByStem } from "../../lib/open/companions.ts";
import { describeFailedStart } from "../../lib/open/failed_start.ts";
import { defaultIds } from "../../lib/open/preferred_viewer.ts";
import { items, parseKeyFile, sectionOf } from "../../lib/shared/desktop/key_file.ts";
import { awkwardWord, holds, textOf } from "../rig/property.ts";

Deno.test("the quick reading of a list finds the defaults that the full one does", () => {
  const lines = ["[Default Applications]\n", "[Added Associations]\n", "a/b+c=1;2\n", "a/bbc=3\n"];
  const list = textOf([...lines, " a/b+c = 4;\r\n", "#a/b+c=5\n", "a/b+cd=6\n", "\n"]);
  holds(300, list, (text) => {
    const full = sectionOf(parseKeyFile(text), "Default Applications").get("a/b+c");
    assertEquals(defaultIds(text, "a/b+c"), items(full));
  });
});

Deno.test("a subtitle belongs to a video only if it is named after it", () => {
  const name = textOf(["a", "b", ".", ".en", "2", " ", "\n", "*"], 5);
  holds(500, name, name, (video, other) => {
    const names = [`x${video}.mkv`, `x${video}.en.srt`, `x${other}.srt`];
    const found = subtitlesByStem(names, (name) => name.endsWith(".mkv")).get(`x${video}`);
    assert(found.includes(names[1]));
    assert(found.every((name) => name.startsWith(`x${video}.`)));
  });
});

Deno.test("a failed start is told from a closed window", () => {
  const told = (opensWindow, status, seconds, said) =>
    describeFailedStart({ name: "v", opensWindow }, { status, seconds, said });
  const warning = "(v:7): Gtk-WARNING **: 10:00:00.000: cannot open display\n";
  const noise = "(v:7): dconf-WARNING **: 10:00:00.000: failed to commit\n";

  assertEquals(told(true, 1, 5, warning + noise), `"v" failed with status 1: cannot open display`);
  assertEquals(told(true, 0, 0.3, ""), `"v" ended at once: it gave no reason`);
  assertEquals(told(false, 0, 0.3, ""), undefined);
  assertEquals(told(true, 0, 1.5, noise), undefined);
  assertEquals(told(true, 0, 3, warning), undefined);
  assertEquals(told(true, 1, 60, warning), undefined);
  assertEquals(told(true, 143, 0.3, warning), undefined);

  holds(200, awkwardWord, (said) => assert(!/\p{Cc}/u.test(told(true, 1, 1, said))));
});
