import { assert, assertEquals } from "@std/assert";
import { UsageFailure } from "../../lib/shared/cli/options.ts";
import { parseShebang } from "../../lib/run/jobs/shebang.ts";
import { Tail } from "../../lib/run/tail.ts";
import { parseDuration, parseSize } from "../../lib/shared/cli/units.ts";
import { narrow } from "../../lib/profile/trials/restrictions.ts";
import { fc, holds, textOf } from "../rig/property.ts";

Deno.test("a tail is the end of its stream", () => {
  holds(3000, fc.nat(20), fc.array(fc.uint8Array({ max: 127, maxLength: 30 })), (cap, chunks) => {
    const tail = new Tail(cap);
    chunks.forEach((chunk) => tail.add(chunk));
    const all = chunks.flatMap((chunk) => [...chunk]);
    assertEquals([[...tail.bytes()], tail.isTruncated], [
      all.slice(Math.max(0, all.length - cap)),
      all.length > cap,
    ]);
  });
});

Deno.test("times and sizes are read exactly, or refused", () => {
  assertEquals(["1.1s", ".5", "2m", "10ms", "1h"].map((text) => parseDuration(text, "")), [
    1100,
    500,
    120_000,
    10,
    3_600_000,
  ]);
  assertEquals(["7", "1k", "1.5M", "2GiB"].map((text) => parseSize(text, "")), [
    7,
    1024,
    1572864,
    2 ** 31,
  ]);
  holds(
    5000,
    textOf([..."019.-+ eskMGb"], 5),
    fc.constantFrom(parseDuration, parseSize),
    (text, parse) => {
      try {
        assert(parse(text, "") >= 0 && /^[\d.]+[a-z]*$/i.test(text) && !text.includes("e"));
      } catch (error) {
        assert(error instanceof UsageFailure, text);
      }
    },
  );
});

Deno.test("the search leaves open exactly what is needed", async () => {
  const all = Array.from({ length: 30 }, (_, index) => index);
  for (const needed of fc.sample(fc.subarray(all), { seed: 1, numRuns: 200 })) {
    const accepted = [];
    await narrow(
      all,
      accepted,
      (tried) => Promise.resolve(!tried.some((each) => needed.includes(each))),
    );
    assertEquals(all.filter((each) => !accepted.includes(each)), needed);
  }
});

Deno.test("a script's first line names its interpreter, and the program that env is to find", () => {
  const viaEnv = (line) => parseShebang(`#!/usr/bin/env ${line}\nrest`).viaEnv;
  const lines = ["python3", "-S deno run -A", "-S A=b node", "-S PATH=/x node", "-i sh", "sh\r"];
  assertEquals(lines.map(viaEnv), ["python3", "deno", "node", undefined, undefined, "sh\r"]);

  const blanks = textOf([" ", "\t"], 3);
  const path = textOf([..."ab/.-\r#!é"]).map((text) => `/${text}`);
  holds(2000, blanks, path, textOf([..." \ta-\n\0#!"]), (before, interpreter, rest) => {
    assertEquals(parseShebang(`#!${before}${interpreter} ${rest}`), { interpreter });
    assertEquals(parseShebang(`${before} #!${interpreter}`), undefined);
  });
});
