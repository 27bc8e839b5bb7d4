import { assertEquals } from "@std/assert";
import { parseMappedFiles, parseProcesses } from "../../lib/run/memory/readings.ts";
import { fc, holds, textOf } from "../rig/property.ts";

const fields = (parent, ticks) =>
  `S ${parent} 1 1 0 -1 0 0 0 0 0 ${ticks} 1 2 3 20 0 1 0 5 0 0 18446744073709551615 0 0`;

/** What the meter's grep prints of one file. */
const grep = (path, text) =>
  text.split("\n").filter((line) => /^RssAnon:|\) . \d/.test(line))
    .map((line) => `${path}:${line}\n`).join("");

Deno.test("no name that a process gives itself changes what is read of any process", () => {
  const name = textOf(
    ["a", " ", ")", "(", "\n", "\r", ") S 1 ", "RssAnon: 0 kB", "/proc/8/stat:"],
    4,
  );
  holds(1000, name, fc.nat(), fc.nat(), (comm, ticks, kib) => {
    const answer = grep("/proc/7/stat", `7 (${comm}) ${fields(3, ticks)}`) +
      grep("/proc/7/status", `RssAnon:\t ${kib} kB`);
    assertEquals(parseProcesses(answer), [
      { pid: 7, parent: 3, cpuMs: (ticks + 6) * 10, sizes: new Map([["RssAnon", kib * 1024]]) },
    ]);
  });
});

Deno.test("only shared mappings of the throwaway folders' files count as those folders'", () => {
  const mapping = (mode, device, kib) =>
    `7f00-7fff ${mode} 00000000 ${device} 5  /a b\nPss:  ${kib} kB\n`;
  const answer = mapping("rw-s", "00:5f", 1) + mapping("rw-p", "00:5f", 2) +
    mapping("rw-s", "00:01", 4) + mapping("r--s", "08:5f", 8) + mapping("r--s", "00:105", 16);
  assertEquals(parseMappedFiles(answer, [0x5f, 0x105]), 17 * 1024);
});
