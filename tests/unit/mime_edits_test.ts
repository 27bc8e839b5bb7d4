import { assert, assertEquals } from "@std/assert";
import { Failure } from "../../lib/failure.ts";
import { chooseDoors, doorOptions, USUAL_DOORS } from "../../lib/mime/doors.ts";
import { mailcapLine, removeLines, setLines } from "../../lib/mime/mailcap.ts";
import { unwrapEntry, wrapEntry } from "../../lib/mime/wrapped_entry.ts";
import { awkwardWord, fc, holds, textOf } from "../rig/property.ts";

const registration = (args) => ({ program: "feh", args, variables: [], doors: USUAL_DOORS });

Deno.test("our lines go into any mailcap file once, and leave it as it was", () => {
  const pieces = ["image/png; feh %s", "# note", "\\", "\n", "\r\n", "\ufeff", ";", "\udcff"];
  const lines = new Map([["image/png", mailcapLine("image/png", registration([]), ".png")]]);

  holds(1000, textOf([...pieces, "# --- User Section Begins --- #\n"]), (text) => {
    const edited = setLines(text, lines);
    assertEquals(setLines(edited, lines), edited);
    assertEquals(removeLines(edited, () => true), text);
  });
});

Deno.test("an argument is refused for mailcap, or stays one quoted word of one field", () => {
  holds(2000, awkwardWord, (word) => {
    let line;
    try {
      line = mailcapLine("image/png", registration([word]), "");
    } catch (error) {
      return assert(error instanceof Failure);
    }
    assertEquals([line.split(";").length, line.match(/[%\\\n]/g)], [3, ["%", "\n"]]);

    const option = `--viewer-arg=${word}`;
    assert(line.includes(` '${option}' `) || /^[\w=,.-]+$/.test(option), line);
  });
});

Deno.test("any wrapped entry comes back byte for byte", () => {
  const line = fc.constantFrom(
    ...[
      "[Desktop Entry]",
      "\ufeff[Desktop Entry]",
      "[Desktop Action a]",
      "[Other]",
      "",
      "# Exec=a",
      "Name=Exec",
    ],
    ...["Exec=a %U", " Exec = e ", "Exec=", "DBusActivatable=true", "DBusActivatable=false"],
  );
  const text = fc.tuple(fc.array(line, { maxLength: 12 }), fc.constantFrom("\n", "\r\n"))
    .map(([lines, ending]) => lines.join(ending));

  holds(2000, text, (original) => {
    const wrapped = wrapEntry(original, (exec) => exec ? "wrapper" : undefined);
    assertEquals(unwrapEntry(wrapped, (_, was) => was), original);
  });
});

Deno.test("doors come back from their options, which need no quotes unless a word has a comma", () => {
  const doors = chooseDoors({ allow: ["print", "launch a option=--b=c,d"] }, undefined);
  const options = doorOptions(doors);
  assertEquals(options.filter((word) => word.includes(" ")), ["--allow=launch a option=--b=c,d"]);

  const allow = options.map((word) => word.replace("--allow=", ""));
  assertEquals(chooseDoors({ allow, strict: true }, undefined), doors);
  assertEquals(doors.rules.filter(({ verb }) => verb === "print").map(({ ask }) => ask), [false]);
});
