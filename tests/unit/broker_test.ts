import { assert, assertEquals } from "@std/assert";
import { concat } from "@std/bytes/concat";
import { encodeFrame, FrameReader } from "../../lib/shared/protocol/frames.ts";
import { decodeRequest, encodeRequest } from "../../lib/shared/protocol/messages.ts";
import { allowLaunch, requireRules } from "../../lib/broker/match_rule.ts";
import { Failure } from "../../lib/failure.ts";
import { awkwardWord, fc, holds, textOf } from "../rig/property.ts";

const request = fc.record({
  verb: fc.constantFrom("launch", "open", "url"),
  subject: awkwardWord,
  hasStreams: fc.boolean(),
  arguments: fc.array(fc.record({ isFile: fc.boolean(), text: awkwardWord }), { maxLength: 3 }),
});

function read(bytes, step) {
  const reader = new FrameReader();
  const frames = [];
  for (let at = 0; at < bytes.length; at += step) {
    for (const frame of reader.push(bytes.subarray(at, at + step))) frames.push(frame);
  }
  return frames;
}

function unlessRefused(action) {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
}

Deno.test("requests come out as they went in, however the stream is cut", () => {
  holds(
    2000,
    fc.array(request, { maxLength: 4 }),
    fc.integer({ min: 1, max: 99 }),
    (requests, step) => {
      assertEquals(
        JSON.stringify(read(concat(requests.map(encodeRequest)), step).map(decodeRequest)),
        JSON.stringify(requests),
      );
    },
  );
});

Deno.test("the reader survives 100,000 mangled frames, and invents no byte", () => {
  const streams = fc.sample(fc.array(request, { minLength: 2, maxLength: 2 }), {
    seed: 1,
    numRuns: 200,
  }).map((each) => concat(each.map(encodeRequest)));
  holds(
    100_000,
    fc.nat(199),
    fc.nat(999),
    fc.nat(255),
    fc.integer({ min: 5, max: 200 }),
    (index, place, byte, step) => {
      const bytes = streams[index].with(place % streams[index].length, byte);
      const frames = unlessRefused(() => read(bytes, step)) ?? [];
      assert(concat(frames.map(encodeFrame)).every((each, at) => each === bytes[at]));
      for (const frame of frames) unlessRefused(() => decodeRequest(frame));
    },
  );
});

Deno.test("no word that a rule lets through is a foreign option or a path", () => {
  const rules = requireRules(["launch a option=--ok option=--page="]);
  holds(5000, textOf([..."-+/.~a= ", "--ok", "--page=", "..", "file:"], 4), (text) => {
    if (!unlessRefused(() => allowLaunch(rules, "a", [{ isFile: false, text }]))) return;
    assert(
      text === "--ok" ||
        !/^[-+~]|\/|^\.\.$|^file:[^ ]/.test(
          text.replace(/^--page=(?:[-+])?/, (all) => all.length > 7 ? "x" : ""),
        ),
      text,
    );
  });
});
