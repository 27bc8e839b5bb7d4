// Reads one table of jails.toml by the rows of keys.ts.

import { type Failure, quote } from "../failure.ts";
import { suggestion } from "../shared/config/nearest.ts";
import type { Table, Value } from "../shared/config/toml.ts";
import type { Key, Values } from "./keys.ts";

/** Makes the error for a line of the file. */
export type FailAt = (line: number, why: string) => Failure;

/** What a table may and must hold. */
export interface TableForm<Keys> {
  /** Its name in an error. */
  title: string;
  keys: Keys;
  required: readonly string[];
}

/** A value that has to be a table. */
export function tableOf({ data, line }: Value, title: string, fail: FailAt): Table {
  if (!(data instanceof Map)) throw fail(line, `${title} must be a table`);
  return data;
}

function describeData(data: Value["data"]): string {
  if (typeof data === "string") return quote(data);
  if (typeof data === "object") return "a list or table";
  return String(data);
}

function readValue(name: string, key: Key<unknown>, value: Value, fail: FailAt): unknown {
  const subject = key.isList ? `each item of ${name}` : name;
  const readOne = ({ data, line }: Value) => {
    const found = key.read(data);
    if (found !== undefined) return found;
    throw fail(line, `${subject} must be ${key.form}, not ${describeData(data)}`);
  };

  if (!key.isList) return readOne(value);
  if (Array.isArray(value.data)) return value.data.map(readOne);
  throw fail(value.line, `${name} must be a list in [ ], each item ${key.form}`);
}

/** Checks a table against its form. A list that is not given is empty. */
export function readKeys<Keys extends Record<string, Key<unknown>>>(
  section: Value,
  { title, keys, required }: TableForm<Keys>,
  fail: FailAt,
): Values<Keys> {
  const table = tableOf(section, title, fail);

  const values: Record<string, unknown> = {};
  for (const [name, { isList }] of Object.entries(keys)) {
    if (isList) values[name] = [];
  }

  for (const [name, value] of table) {
    if (!Object.hasOwn(keys, name)) {
      const hint = suggestion(name, Object.keys(keys));
      throw fail(value.line, `unknown key ${quote(name)} in ${title}${hint}`);
    }
    values[name] = readValue(name, keys[name], value, fail);
  }

  const missing = required.find((name) => !table.has(name));
  if (missing) throw fail(section.line, `${title} needs the key ${missing}`);
  return values as Values<Keys>;
}
