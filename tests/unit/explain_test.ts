import { assert, assertEquals } from "@std/assert";
import { printable } from "../../lib/failure.ts";
import { encode } from "../../lib/linux/bytes.ts";
import { Notes, parseNote } from "../../lib/run/explain/notes.ts";
import { describeBlocked, describeDiscarded } from "../../lib/run/explain/report.ts";
import { awkwardWord, fc, holds, textOf } from "../rig/property.ts";

const KINDS = ["look", "read", "list", "socket", "change", "write", "add", "mkdir"];
const path = awkwardWord.map((word) => `/${word}`);
const pathNote = fc.record({ kind: fc.constantFrom(...KINDS), path }).map((note) => ({ ...note }));
const junk = textOf(
  [...KINDS, "connect", "bind", "unseen", ..." /\0:[]09.", "1.2.3.4", "\udcff"],
  40,
);

function gather(bytes, size = bytes.length) {
  const notes = new Notes();
  for (let at = 0; at < bytes.length; at += size) notes.add(bytes.subarray(at, at + size));
  return { all: notes.all, isComplete: notes.isComplete };
}

Deno.test("notes come back as they were written, each once, however the pipe cuts them", () => {
  const distinct = fc.uniqueArray(pathNote, { selector: (note) => JSON.stringify(note) });
  holds(300, distinct, fc.integer({ min: 1, max: 40 }), (notes, size) => {
    const text = notes.map(({ kind, path }) => `${kind} ${path}\0`).join("");
    assertEquals(gather(encode(text + text), size), { all: notes, isComplete: true });
  });
});

Deno.test("any bytes give only notes with an absolute path or a real port, and spoil no later one", () => {
  const bytes = fc.oneof(junk.map(encode), fc.uint8Array());
  holds(1000, bytes, (garbage) => {
    const { all } = gather(Uint8Array.of(...garbage, ...encode("\0read /last\0")), 7);
    assertEquals(all.at(-1), { kind: "read", path: "/last" });
    for (const note of all) {
      assert("path" in note ? /^\/[^\0]*$/.test(note.path) : note.port >= 1 && note.port <= 65535);
    }
  });
});

Deno.test("an address is read only with a port that can be", () => {
  holds(300, fc.ipV4(), fc.integer({ min: 0, max: 99_999 }), (address, port) => {
    const expected = port >= 1 && port <= 65535 ? { kind: "connect", address, port } : undefined;
    assertEquals(parseNote(`connect ${address}:${port}`), expected);
    assertEquals(parseNote(`connect ${address}:${port}\n`), undefined);
  });
});

Deno.test("a note of any length is dropped whole, and the loss is known", () => {
  holds(
    50,
    fc.integer({ min: 4097, max: 50_000 }),
    fc.integer({ min: 500, max: 9000 }),
    (length, size) => {
      assertEquals(gather(encode(`read ${"/".repeat(length)}\0look /a\0`), size), {
        all: [{ kind: "look", path: "/a" }],
        isComplete: false,
      });
    },
  );
});

Deno.test("bash reads the advice back as its options, and a terminal is not driven by it", () => {
  const inHome = path.map((rest) => Deno.env.get("HOME") + rest);
  holds(40, fc.uniqueArray(fc.oneof(path, inHome), { minLength: 1 }), (paths) => {
    const blocked = paths.map((target) => ({
      access: "read",
      target,
      options: ["--read", target],
    }));
    const [advice] = describeBlocked({ blocked });
    for (const line of [advice, ...describeDiscarded({ discarded: paths })]) {
      assertEquals(printable(line), line);
    }

    const script = `printf '%s\\0' ${advice.slice(advice.indexOf("--read"))}`;
    const { stdout } = new Deno.Command("bash", { args: ["-c", script] }).outputSync();
    assertEquals(stdout, encode(paths.map((each) => `--read\0${each}\0`).join("")));
  });
});
