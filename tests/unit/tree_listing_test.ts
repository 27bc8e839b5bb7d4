import { assert, assertEquals } from "@std/assert";
import { parseTreeListing } from "../../lib/firejail/tree_listing.ts";
import { fc, holds } from "../rig/property.ts";

Deno.test("firejail's listing gives each process's words and children", () => {
  const text =
    "10:u:name:firejail sh -c a\nb \n  11:u::firejail \n    12: (zombie)\n    13:\n20:u::x:y \n\n";
  assertEquals(Object.fromEntries(parseTreeListing(text)), {
    10: { words: ["firejail", "sh", "-c", "a"], children: [11] },
    11: { words: ["firejail"], children: [12, 13] },
    12: { words: [], children: [] },
    13: { words: [], children: [] },
    20: { words: ["x:y"], children: [] },
  });
});

Deno.test("no command line in one sandbox adds a process to another", () => {
  const line = fc.tuple(
    fc.nat(6),
    fc.constantFrom(10, 11, 12, 20, 21, 30, 31, 99),
    fc.constantFrom("u::x", "", "\r"),
  )
    .map(([indent, pid, rest]) => `\n${" ".repeat(indent)}${pid}:${rest}`);
  const forged = fc.array(line, { maxLength: 4 }).map((lines) => lines.join(""));
  holds(2000, forged, forged, forged, (before, next, after) => {
    const listed = parseTreeListing(
      `20:u::a\n  21:u::a${before}\n10:u::b\n  11:u::b\n    12:u::b\n30:u::c${next}\n  31:u::c${after}\n`,
    );
    const below = (pid) =>
      listed.get(pid)?.children.flatMap((child) => [child, ...below(child)]) ?? [];
    assert(below(10).every((pid) => pid === 11 || pid === 12));
  });
});
