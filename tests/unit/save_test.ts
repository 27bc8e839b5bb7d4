import { assert, assertEquals } from "@std/assert";
import { parseDownloadDir } from "../../lib/broker/save/downloads.ts";
import { harmlessName, numberedName } from "../../lib/broker/save/names.ts";
import { printable } from "../../lib/failure.ts";
import { encode } from "../../lib/linux/bytes.ts";
import { awkwardWord, fc, holds, textOf } from "../rig/property.ts";

Deno.test("a name that arrives is printable, fits, and is hidden only if it was", () => {
  const names = fc.tuple(fc.nat(254), awkwardWord)
    .map(([length, word]) => "a".repeat(length) + word)
    .filter((name) => name !== "" && encode(name).length <= 255);

  holds(500, names, fc.integer({ min: 1, max: 5000 }), (name, number) => {
    const arrived = numberedName(harmlessName(name), number);
    assertEquals(printable(arrived), arrived);
    assert(encode(arrived).length <= 255);
    assertEquals(arrived.startsWith("."), name.startsWith("."));
    assert(number === 1 || arrived.includes(` (${number})`));
  });
});

Deno.test("the Downloads folder is read back as xdg-user-dirs writes it", () => {
  holds(300, textOf([..."a é\"\\$`#='"]), (word) => {
    const escaped = word.replace(/["\\$`]/g, "\\$&");
    const text = `# XDG_DOWNLOAD_DIR="/no"\nXDG_DOWNLOAD_DIR="$HOME/x${escaped}/"\r\n`;
    assertEquals(parseDownloadDir(text, "/home/u"), `/home/u/x${word}`);
  });
  holds(300, awkwardWord, (word) => {
    const folder = parseDownloadDir(`XDG_DOWNLOAD_DIR="${word}"`, "/home/u");
    assert(folder === undefined || folder.startsWith("/"));
  });
});
