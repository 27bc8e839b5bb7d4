import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { concat } from "@std/bytes/concat";
import { censor } from "../../lib/broker/print/answer.ts";
import { Client } from "../../lib/broker/print/client.ts";
import { HttpReader, Malformed, writeChunk } from "../../lib/broker/print/http.ts";
import { formatMessage, parseMessage, strings, TAG } from "../../lib/broker/print/ipp.ts";
import { sortOptions } from "../../lib/broker/print/job_options.ts";
import { Jobs } from "../../lib/broker/print/jobs.ts";
import { PRINT_LIMITS } from "../../lib/broker/print/limits.ts";
import { OPERATION, printerAt, titleOf } from "../../lib/broker/print/request.ts";
import { decode, encode } from "../../lib/linux/bytes.ts";
import { awkwardWord, fc, holds, textOf } from "../rig/property.ts";

const holdsLater = (numRuns, ...args) => fc.assert(fc.asyncProperty(...args), { seed: 1, numRuns });

/** A peer that sends these bytes, at most `step` at a time, and takes whatever it is sent. */
function peer(bytes, step = Infinity) {
  return {
    taken: 0,
    read(buffer) {
      const part = bytes.subarray(this.taken, this.taken + Math.min(step, buffer.length));
      buffer.set(part);
      this.taken += part.length;
      return Promise.resolve(part.length || null);
    },
    write: ({ length }) => Promise.resolve(length),
  };
}

async function collect(body) {
  const pieces = [];
  for await (const piece of body) pieces.push(piece.slice());
  return concat(pieces);
}

async function bodiesIn(source, limit = 1 << 20) {
  const reader = new HttpReader(source);
  const bodies = [];
  for (let head = await reader.head(); head; head = await reader.head()) {
    bodies.push(await collect(reader.body(head, limit)));
  }
  return bodies;
}

function post({ parts, isChunked }) {
  const start = "POST / HTTP/1.1\r\n";
  if (!isChunked) {
    return concat([encode(`${start}Content-Length: ${concat(parts).length}\r\n\r\n`), ...parts]);
  }
  const chunks = [...parts, new Uint8Array()]
    .flatMap((part) => [encode(`${part.length.toString(16)}\r\n`), part, encode("\r\n")]);
  return concat([encode(`${start}Transfer-Encoding: chunked\r\n\r\n`), ...chunks]);
}

const anyPost = fc.record({
  parts: fc.array(fc.uint8Array({ minLength: 1, maxLength: 40 }), { maxLength: 4 }),
  isChunked: fc.boolean(),
});
const anyStep = fc.integer({ min: 1, max: 200 });

const anyValue = fc.record({ tag: fc.integer({ min: 0x10, max: 0xff }), bytes: fc.uint8Array() });
const anyAttribute = fc.record({
  name: awkwardWord.filter(Boolean),
  values: fc.array(anyValue, { minLength: 1, maxLength: 3 }),
});
const anyMessage = fc.record({
  version: fc.nat(0xffff),
  code: fc.nat(0xffff),
  id: fc.nat(0xffffffff),
  groups: fc.array(
    fc.record({ tag: fc.constantFrom(1, 2, 4, 6), attributes: fc.array(anyAttribute) }),
    { maxLength: 3 },
  ),
}).map((message) => structuredClone(message));

const messageOf = (tag, ...attributes) => ({
  version: 0x200,
  code: 2,
  id: 1,
  groups: [{ tag, attributes }],
});
const integer = (name, number) => ({
  name,
  values: [{ tag: TAG.integer, bytes: Uint8Array.of(0, 0, 0, number) }],
});

Deno.test("HTTP messages read back, however they are framed and however they arrive", () =>
  holdsLater(300, fc.array(anyPost, { maxLength: 4 }), anyStep, async (posts, step) => {
    const bodies = await bodiesIn(peer(concat(posts.map(post)), step));
    assertEquals(bodies, posts.map(({ parts }) => concat(parts)));
  }));

Deno.test("an HTTP message that is cut off is never taken for a whole one", () =>
  holdsLater(300, anyPost.map(post), fc.nat(), async (bytes, place) => {
    const cut = bytes.subarray(0, 1 + place % (bytes.length - 1));
    await assertRejects(() => bodiesIn(peer(cut)), Malformed);
  }));

Deno.test("any other HTTP is read or refused, the same way in any steps", () => {
  const pieces = ["POST / HTTP/1.1\r\n", "Content-Length:", "Transfer-Encoding: chunked\r\n"];
  const text = textOf([...pieces, "\r\n", "\r\n", ..."\r\n\0 -02f;:", "\udcff"], 20);
  const outcome = (source) =>
    bodiesIn(source).catch((error) => assert(error instanceof Malformed, error) ?? error.message);
  return holdsLater(1500, text.map(encode), anyStep, async (bytes, step) => {
    assertEquals(await outcome(peer(bytes, step)), await outcome(peer(bytes)));
  });
});

Deno.test("HTTP whose length is in doubt is refused", async () => {
  for (
    const rest of [
      "Content-Length: 1\r\ncontent-length: 1\r\n\r\na",
      "Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
      "Content-Length: +1\r\n\r\na",
      "Content-Length : 1\r\n\r\na",
      "Content-Length: 1\n\na",
      "Transfer-Encoding: gzip\r\n\r\n0\r\n\r\n",
      "Transfer-Encoding: chunked\r\n\r\n1\r\nab\r\n0\r\n\r\n",
      "Transfer-Encoding: chunked\r\n\r\n-1\r\n\r\n",
    ]
  ) await assertRejects(() => bodiesIn(peer(encode(`POST / HTTP/1.1\r\n${rest}`))), Malformed);
});

Deno.test("a head, a body and an IPP message are taken up to their limits", async () => {
  const head = (size) => encode(`${"GET / HTTP/1.1\r\nA: ".padEnd(size - 4, "a")}\r\n\r\n`);
  await bodiesIn(peer(head(PRINT_LIMITS.head)));
  await assertRejects(() => bodiesIn(peer(head(PRINT_LIMITS.head + 1))), Malformed, "8 KiB");
  const endless = peer(encode("A: b\r\n".repeat(1 << 20)));
  await assertRejects(() => bodiesIn(endless), Malformed, "8 KiB");
  assert(endless.taken <= 64 << 10);

  await holdsLater(100, anyPost.filter(({ parts }) => parts.length > 0), async (request) => {
    const size = concat(request.parts).length;
    await bodiesIn(peer(post(request)), size);
    await assertRejects(() => bodiesIn(peer(post(request)), size - 1), Malformed, "may have");
  });

  const document = new Uint8Array(200_000).fill(7);
  const nextOfSize = (size) => {
    const padded = (length) =>
      formatMessage(messageOf(1, strings("a", TAG.text, "a".repeat(length))));
    const parts = [padded(size - padded(0).length), document];
    return new Client(peer(post({ parts, isChunked: true }))).next();
  };
  const { document: { start, rest } } = await nextOfSize(PRINT_LIMITS.request);
  assertEquals(concat([start, await collect(rest)]).length, document.length);
  await assertRejects(() => nextOfSize(PRINT_LIMITS.request + 1), Malformed, "too long");
});

Deno.test("an IPP message reads back, and ends where its document starts", () => {
  holds(300, anyMessage, fc.uint8Array(), fc.nat(), (message, document, place) => {
    const bytes = formatMessage(message);
    assertEquals(parseMessage(concat([bytes, document])), { message, size: bytes.length });
    assertThrows(() => parseMessage(bytes.subarray(0, place % bytes.length)), Malformed);
  });
});

Deno.test("a damaged IPP message is refused, or is read as just what it says", () => {
  holds(1000, anyMessage, fc.nat(), fc.nat(255), (message, place, byte) => {
    const bytes = formatMessage(message);
    bytes[place % bytes.length] = byte;
    let parsed;
    try {
      parsed = parseMessage(bytes);
    } catch (error) {
      return assert(error instanceof Malformed, error);
    }
    assertEquals(formatMessage(parsed.message), bytes.subarray(0, parsed.size));
  });
});

Deno.test("a printer's name and a title cannot break out of their places", () => {
  holds(500, awkwardWord, fc.nat(300), (word, repeats) => {
    const printer = printerAt(`/printers/${word}`);
    if (printer) assert(/^\/printers\/(?!\.)[\w%.!~*()-]+$/.test(printer.path), printer.path);

    const title = titleOf(messageOf(1, strings("job-name", TAG.name, word.repeat(repeats))));
    assert(title.isWellFormed() && !/\p{Control}/u.test(title) && encode(title).length < 256);
  });
  assertEquals(printerAt("/classes/B%C3%BCro"), { name: "Büro", path: "/classes/B%C3%BCro" });
  assertEquals(printerAt("/printers/a%2F..%2Fadmin"), undefined);
});

Deno.test("a job keeps only standard options and its printer's, with plain values", () => {
  const mark = (tag, text = "") => ({ tag, bytes: encode(text) });
  const paper = (member) => [
    mark(TAG.beginCollection),
    mark(TAG.memberName, "media-size"),
    mark(TAG.beginCollection),
    mark(TAG.memberName, member),
    ...integer("", 9).values,
    mark(TAG.endCollection),
    mark(TAG.endCollection),
  ];
  const isKept = (option) =>
    sortOptions(messageOf(2, option), "*OpenUI *Stapler/Staples: PickOne").kept.length === 1;

  const good = [
    integer("copies", 2),
    strings("stapler", TAG.name, "Corner"),
    strings("PageSize", TAG.name, "Custom.10x20cm"),
    { name: "media-col", values: paper("x-dimension") },
  ];
  const bad = [
    strings("copies", TAG.name, "99"),
    integer("Copies", 99),
    strings("phone", TAG.name, "1"),
    strings("job-originating-user-name", TAG.name, "other"),
    strings("page-label", TAG.text, "two\nlines"),
    strings("media", TAG.uri, "file:///a"),
    { name: "media-col", values: paper("document-uri") },
    { name: "media-col", values: paper("x-dimension").slice(0, -1) },
    { name: "media", values: paper("x-dimension") },
  ];
  assertEquals([...good, ...bad].filter(isKept), good);
  holds(300, anyMessage, (message) => assertEquals(sortOptions(message, "").kept, []));
});

Deno.test("an answer loses addresses, other jobs, and jobs without a number", () => {
  const groups = [
    {
      tag: 4,
      attributes: [
        strings("printer-uri-supported", TAG.uri, "ipps://server:8631/printers/A"),
        strings("device-uri", TAG.uri, "smb://me:word@host/a"),
        strings("some-default", TAG.name, "7 ipp://host/a"),
        strings("printer-state-message", TAG.text, "Printing a letter"),
      ],
    },
    { tag: 2, attributes: [integer("job-id", 65)] },
    { tag: 2, attributes: [integer("job-id", 66)] },
    { tag: 2, attributes: [strings("job-name", TAG.name, "a letter")] },
  ];
  const shown = censor({ code: 0, groups }, (id) => id === 65).groups
    .flatMap(({ attributes }) => attributes)
    .map(({ name, values }) => `${name}=${decode(values[0].bytes)}`);
  assertEquals(shown, [
    "printer-uri-supported=ipp://localhost/printers/A",
    "printer-state-message=",
    "job-id=\0\0\0A",
  ]);
});

Deno.test("a job's size and the number of jobs are limited", async () => {
  const asked = [];
  const upstream = {
    ppd: () => undefined,
    async ask({ code, document }) {
      for await (const _ of document ?? []) continue;
      const id = Uint8Array.of(0, 0, asked.push(code) >> 8, asked.length);
      return {
        ...messageOf(2, { name: "job-id", values: [{ tag: TAG.integer, bytes: id }] }),
        code: 0,
      };
    },
  };
  const jobs = new Jobs(() => {});
  const mebibyte = new Uint8Array(1 << 20);
  const print = (start, mebibytes) =>
    jobs.print({
      request: messageOf(1, strings("printer-uri", TAG.uri, "ipp://localhost/printers/A")),
      document: { start: encode(start), rest: Array(mebibytes).fill(mebibyte).values() },
      upstream,
      confirm() {},
    });

  await print("", PRINT_LIMITS.job >> 20);
  await assertRejects(() => print("a", PRINT_LIMITS.job >> 20), Error, "may have 1024 MiB");
  assertEquals(asked.at(-1), OPERATION.cancelJob);

  for (let count = 2; count < PRINT_LIMITS.jobs; count++) await print("a", 0);
  await assertRejects(() => print("a", 0), Error, "may make 1000 print jobs");
});

Deno.test("a chunk goes to the server in one write, so that no pause can split it", async () => {
  const writes = [];
  const sink = { write: (bytes) => (writes.push(new TextDecoder().decode(bytes)), bytes.length) };
  await writeChunk(sink, new TextEncoder().encode("0123456789"));
  await writeChunk(sink, new Uint8Array());
  assertEquals(writes, ["a\r\n0123456789\r\n", "0\r\n\r\n"]);
});
