// IPP messages as bytes (RFC 8010). A collection is not taken apart: its start, its members and its
// end are values of its attribute, as they are on the wire.

import { concat } from "@std/bytes/concat";
import { decode, encode } from "../../linux/bytes.ts";
import { Malformed } from "./http.ts";

/** The tags of the groups that are told apart. */
export const GROUP = { operation: 1, job: 2, printer: 4 } as const;

/** The tags of the values that are told apart. */
export const TAG = {
  integer: 0x21,
  boolean: 0x22,
  enum: 0x23,
  octets: 0x30,
  resolution: 0x32,
  range: 0x33,
  beginCollection: 0x34,
  endCollection: 0x37,
  text: 0x41,
  name: 0x42,
  keyword: 0x44,
  uri: 0x45,
  charset: 0x47,
  language: 0x48,
  mimeType: 0x49,
  memberName: 0x4a,
} as const;

/** One value of an attribute. */
export interface Value {
  tag: number;
  bytes: Uint8Array;
}

/** A name with at least one value. */
export interface Attribute {
  name: string;
  values: Value[];
}

/** The attributes of an operation, or of one job or printer. */
export interface Group {
  tag: number;
  attributes: Attribute[];
}

/** A request or an answer. */
export interface Message {
  /** The major version times 256, plus the minor. */
  version: number;
  /** The operation of a request, or the status of an answer. */
  code: number;
  id: number;
  groups: Group[];
}

const HEADER_SIZE = 8;
const END_TAG = 3;
const FIRST_VALUE_TAG = 0x10;

/** Parses the message that `bytes` start with. Its values are views of those. */
export function parseMessage(bytes: Uint8Array): { message: Message; size: number } {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let size: number = 0;

  /** Moves on by `count` bytes, and gives where they start. */
  function skip(count: number): number {
    if (size + count > bytes.length) throw new Malformed("an IPP message is cut off or too long");
    size += count;
    return size - count;
  }
  function countedBytes(): Uint8Array {
    const start = skip(view.getUint16(skip(2)));
    return bytes.subarray(start, size);
  }

  skip(HEADER_SIZE);
  const groups: Group[] = [];
  for (let tag = bytes[skip(1)]; tag !== END_TAG; tag = bytes[skip(1)]) {
    if (tag < FIRST_VALUE_TAG) groups.push({ tag, attributes: [] });
    else addValue(groups, countedBytes(), { tag, bytes: countedBytes() });
  }

  const header = { version: view.getUint16(0), code: view.getUint16(2), id: view.getUint32(4) };
  return { message: { ...header, groups }, size };
}

/** A value without a name is one more of the attribute before it. */
function addValue(groups: Group[], name: Uint8Array, value: Value): void {
  const attributes = groups.at(-1)?.attributes;
  if (name.length > 0) attributes?.push({ name: decode(name), values: [] });

  const attribute = attributes?.at(-1);
  if (!attribute) throw new Malformed("an IPP value belongs to no attribute");
  attribute.values.push(value);
}

const NO_NAME = new Uint8Array();
/** A value's tag, and the lengths of its name and of itself. */
const VALUE_OVERHEAD = 5;

function formatAttribute({ name, values }: Attribute): Uint8Array {
  let nameBytes = encode(name);
  const size = values.reduce((sum, { bytes }) => sum + VALUE_OVERHEAD + bytes.length, 0);
  const result = new Uint8Array(nameBytes.length + size);
  const view = new DataView(result.buffer);

  let at: number = 0;
  for (const { tag, bytes } of values) {
    result[at++] = tag;
    for (const counted of [nameBytes, bytes]) {
      view.setUint16(at, counted.length);
      result.set(counted, at + 2);
      at += 2 + counted.length;
    }
    nameBytes = NO_NAME;
  }
  return result;
}

/** A message's bytes. No name or value may have more than 65,535. */
export function formatMessage({ version, code, id, groups }: Message): Uint8Array<ArrayBuffer> {
  const header = new DataView(new ArrayBuffer(HEADER_SIZE));
  header.setUint16(0, version);
  header.setUint16(2, code);
  header.setUint32(4, id);

  const parts = groups.flatMap((
    { tag, attributes },
  ) => [Uint8Array.of(tag), ...attributes.map(formatAttribute)]);
  return concat([new Uint8Array(header.buffer), ...parts, Uint8Array.of(END_TAG)]);
}

/** An attribute whose values are strings. */
export function strings(name: string, tag: number, ...texts: string[]): Attribute {
  return { name, values: texts.map((text) => ({ tag, bytes: encode(text) })) };
}

/** An attribute that is true or false. */
export function flag(name: string, isSet: boolean): Attribute {
  return { name, values: [{ tag: TAG.boolean, bytes: Uint8Array.of(Number(isSet)) }] };
}

/** The operation group of any message: the two attributes that must lead it, and then these. */
export function operationGroup(attributes: Attribute[], language: string = "en"): Group {
  const leading = [
    strings("attributes-charset", TAG.charset, "utf-8"),
    strings("attributes-natural-language", TAG.language, language),
  ];
  return { tag: GROUP.operation, attributes: [...leading, ...attributes] };
}

/** The first attribute of that name. */
export function find(groups: readonly Group[], name: string): Attribute | undefined {
  return groups.flatMap(({ attributes }) => attributes).find((each) => each.name === name);
}

/** An attribute's first value as a string. */
export function textOf(attribute: Attribute | undefined): string | undefined {
  return attribute && decode(attribute.values[0].bytes);
}

/** An attribute's first value, if that is a number. */
export function numberOf(attribute: Attribute | undefined): number | undefined {
  if (!attribute) return undefined;
  const { tag, bytes } = attribute.values[0];
  const isNumber = (tag === TAG.integer || tag === TAG.enum) && bytes.length === 4;
  return isNumber ? new DataView(bytes.buffer, bytes.byteOffset).getInt32(0) : undefined;
}
