import { assert, assertEquals, assertThrows } from "@std/assert";
import { parseOptions } from "../../lib/shared/cli/options.ts";
import { shellQuote } from "../../lib/shared/cli/shell_quote.ts";
import { configLines } from "../../lib/shared/config/config_file.ts";
import { nearest } from "../../lib/shared/config/nearest.ts";
import { quote } from "../../lib/failure.ts";
import { decode, encode } from "../../lib/linux/bytes.ts";
import { capture } from "../../lib/linux/process.ts";
import { awkwardWord, fc, holds } from "../rig/property.ts";

Deno.test("any bytes come back from a string unchanged", () => {
  const edgy = fc.constantFrom(
    0,
    0x41,
    0x80,
    0x9f,
    0xa0,
    0xbb,
    0xbd,
    0xbf,
    0xc2,
    0xe0,
    0xed,
    0xef,
    0xf0,
    0xf4,
    0xff,
  );
  holds(
    5000,
    fc.array(edgy),
    (bytes) => assertEquals([...encode(decode(Uint8Array.from(bytes)))], bytes),
  );
});

Deno.test("a quoted value is one line without control characters", () => {
  holds(
    1000,
    awkwardWord,
    (word) => assert(!/[\0-\x1f]/.test(quote(word)) && quote(word).isWellFormed()),
  );
});

Deno.test("bash reads quoted words back unchanged", () => {
  holds(50, fc.array(awkwardWord, { minLength: 20, maxLength: 30 }), (words) => {
    const { output } = capture({
      argv: ["/bin/bash", "-c", `printf '%s\\0' ${words.map(shellQuote).join(" ")}`],
      env: {},
    })();
    assertEquals(output.split("\0").slice(0, -1), words);
  });
});

const TABLE = {
  arg: { value: "X", repeatable: true, help: "" },
  one: { value: "X", help: "" },
  flag: { help: "" },
};

Deno.test("options and operands keep any text", () => {
  holds(1000, fc.array(awkwardWord), fc.array(awkwardWord), (values, operands) => {
    const args = values.flatMap((value, index) =>
      index % 2 ? ["--arg", value] : [`--arg=${value}`]
    );
    const options = { arg: values, one: undefined, flag: true };
    assertEquals(parseOptions(["007", ...args, "--flag", "--", ...operands], TABLE), {
      options,
      operands: ["007", ...operands],
    });
  });
});

Deno.test("a malformed option is refused", () => {
  assertThrows(() => parseOptions(["--one"], TABLE), Error, "needs a value");
  assertThrows(() => parseOptions(["--flag=no"], TABLE), Error, "takes no value");
  assertThrows(() => parseOptions(["--one=a", "--one=b"], TABLE), Error, "more than once");
  assertThrows(() => parseOptions(["--constructor"], TABLE), Error, "unknown option");
});

Deno.test("an option's name and what follows a switch are taken as they are written", () => {
  assertThrows(() => parseOptions(["--no-one=a"], TABLE), Error, 'unknown option "--no-one"');
  assertThrows(() => parseOptions(["--flag=false"], TABLE), Error, "takes no value");
  assertThrows(() => parseOptions(["--flag=", "--zzz"], TABLE), Error, "takes no value");
  assertEquals(parseOptions(["--flag", "false", "--one", "--", "--arg=007"], TABLE), {
    options: { arg: ["007"], one: "--", flag: true },
    operands: ["false"],
  });
  const negative = { "no-more-than": { value: "N", help: "" } };
  assertEquals(parseOptions(["--no-more-than=1"], negative).options, { "no-more-than": "1" });
});

Deno.test("a config reads the same however it was saved", () => {
  const utf16 = (text) => new Uint8Array(Uint16Array.from(text, (c) => c.charCodeAt(0)).buffer);
  const swapped = (bytes) => bytes.map((_, at) => bytes[at ^ 1]);
  const saved = [
    encode("a = é\nb"),
    encode("\ufeffa = é\r\nb"),
    encode("a = é\rb"),
    utf16("\ufeffa = é\r\nb"),
    utf16("a = é\nb"),
  ];
  for (const bytes of [...saved, swapped(saved[3]), swapped(saved[4])]) {
    assertEquals(configLines(bytes), ["a = é", "b"]);
  }
});

Deno.test("the nearest word is offered only if it is near", () => {
  assertEquals(["veiwer", "wirte", "zzz"].map((word) => nearest(word, ["viewer", "write"])), [
    "viewer",
    "write",
    undefined,
  ]);
});

Deno.test("each swap of neighbours is one slip", () => {
  assertEquals(nearest("ivewre", ["viewer"]), "viewer");
});
