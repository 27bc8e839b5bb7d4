import { assertEquals, assertThrows } from "@std/assert";
import { Failure } from "../../lib/failure.ts";
import { encode } from "../../lib/linux/bytes.ts";
import { openMimeDatabase } from "../../lib/shared/mime_database/database.ts";
import { pathOfUri } from "../../lib/shared/cli/file_operand.ts";
import { loadTable, lookUp, parseTable } from "../../lib/open/viewer_table.ts";
import { awkwardWord, fc, holds } from "../rig/property.ts";

const database = openMimeDatabase(["/usr/share"]);

Deno.test("a file URI gives back any name", () => {
  holds(1000, awkwardWord, (name) => {
    const escaped = Array.from(encode(name), (byte) => `%${byte.toString(16).padStart(2, "0")}`)
      .join("");
    assertEquals(pathOfUri(`file:///d/${escaped}`), `/d/${name}`);
  });
  assertThrows(() => pathOfUri("file:///a%00b"), Failure);
});

Deno.test("a table gives back any quoted argument", () => {
  holds(1000, fc.array(awkwardWord), (args) => {
    const line = `a/b = x ${
      args.map((arg) => `"${arg.replace(/["\\]/g, "\\$&")}"`).join(" ")
    }, y # note`;
    assertEquals(parseTable([line], "t")[0].commands, [["x", ...args], ["y"]]);
  });
});

Deno.test("any line of a table is read, or refused with its place", () => {
  holds(2000, awkwardWord, fc.constantFrom("", "a/b = "), (rest, start) => {
    try {
      parseTable([start + rest], "t");
    } catch (error) {
      assertEquals([error.name, error.message.slice(0, 4)], ["Failure", "t:1:"]);
    }
  });
});

Deno.test("names give types", () => {
  const names = {
    "A.PDF": "application/pdf",
    "a.pdf.gz": "application/x-gzpdf",
    Makefile: "text/x-makefile",
    x: undefined,
  };
  for (const [name, type] of Object.entries(names)) {
    assertEquals(database.typesOfName(name)[0], type);
  }
});

Deno.test("a type finds its own line before its family's, and then its parent's", () => {
  const first = (type) => lookUp(loadTable("/absent", database), type, database)?.commands[0][0];
  const types = ["image/vnd.djvu", "image/png", "application/x-wwf", "font/woff"];
  assertEquals(types.map(first), ["evince", "imv", "okular", undefined]);
});
