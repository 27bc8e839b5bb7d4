import { assert, assertEquals } from "@std/assert";
import { encode } from "../../lib/linux/bytes.ts";
import { matchesGlob } from "../../lib/shared/profile_reader/glob.ts";
import { checkLine } from "../../lib/shared/profile_reader/checks/check_line.ts";
import { DIRECTIVES } from "../../lib/shared/profile_reader/checks/directives.ts";
import { formatRule, parseRule } from "../../lib/shared/rules/rule.ts";
import { makeLine, parseSource } from "../../lib/shared/profile_reader/lines.ts";
import { awkwardWord, fc, holds, textOf } from "../rig/property.ts";

const texts = (text) => parseSource(encode(text), "f").lines.map((line) => line.text);

Deno.test("lines that were read once read the same again", () => {
  holds(2000, awkwardWord, (text) => assertEquals(texts(texts(text).join("\n")), texts(text)));
});

Deno.test("any argument to any directive gets a verdict", () => {
  const context = {
    version: "0.9.72",
    uid: 1,
    home: "/h",
    cwd: "/",
    path: [],
    build: "",
    config: { directory: "/c", settings: new Map() },
  };
  holds(5000, fc.constantFrom(...DIRECTIVES.keys()), awkwardWord, (name, value) => {
    const { applies, problem } = checkLine(makeLine("f", 1, `${name} ${value}`.trim()), context);
    assert(applies || problem.message);
  });
});

Deno.test("globs match as the C library's do", () => {
  const { fnmatch } = Deno.dlopen("libc.so.6", {
    fnmatch: { parameters: ["buffer", "buffer", "i32"], result: "i32" },
  }).symbols;
  const pattern = textOf([..."ab./*?", "[ab]", "[a-c]", "[!a]", "[[:digit:]]"], 5);
  holds(20_000, pattern, textOf([..."abc1./"], 4), (glob, path) => {
    assertEquals(
      matchesGlob(glob, path),
      fnmatch(encode(`${glob}\0`), encode(`${path}\0`), 1) === 0,
    );
  });
});

Deno.test("a rule is written as it is read", () => {
  const words = fc.array(
    fc.constantFrom("imv", "image/*", "https", "ask", "wait", "rate=9", "option=--a=", "/x"),
    {
      maxLength: 3,
    },
  );
  let valid = 0;
  const verbs = fc.constantFrom("launch", "open", "url", "save", "print", "companions");
  holds(1000, verbs, words, (verb, rest) => {
    const rule = parseRule([verb, ...rest].join(" "));
    if (typeof rule !== "string") valid++, assertEquals(parseRule(formatRule(rule)), rule);
  });
  assert(valid > 50);
});
