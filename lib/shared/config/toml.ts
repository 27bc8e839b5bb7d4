// TOML without floats, dates and arrays of tables, which no config here has. Each value keeps its line, for messages.

import { Failure, quote } from "../../failure.ts";

/** A table's values by key. */
export type Table = Map<string, Value>;

/** A value, and the line on which it starts. */
export interface Value {
  line: number;
  data: string | number | boolean | Value[] | Table;
}

const ESCAPES: Readonly<Record<string, string>> = {
  b: "\b",
  t: "\t",
  n: "\n",
  f: "\f",
  r: "\r",
  '"': '"',
  "\\": "\\",
};
const MAX_DEPTH = 16;

class Parser {
  #at = 0;
  #line = 1;

  constructor(private text: string, private file: string) {}

  #fail(why: string, line: number = this.#line): Failure {
    return new Failure(`${this.file}:${line}: ${why}`);
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.text)?.[0];
    if (found === undefined) return undefined;
    this.#at += found.length;
    if (found.includes("\n")) this.#line += found.split("\n").length - 1;
    return found;
  }

  #expected(what: string): Failure {
    const [rest] = this.text.slice(this.#at, this.#at + 40).split("\n");
    const hint = /^\s*[“”‘’]/.test(rest) ? "; use straight quotes" : "";
    return this.#fail(
      `expected ${what}, not ${rest.trim() ? quote(rest.trim()) : "the end of the line"}${hint}`,
    );
  }

  #skipLines(): void {
    while (this.#take(/\s+|#[^\n]*/y));
  }

  #unescape(text: string): string {
    return text.replace(
      /\\(?:[ \t]*\n\s*|u([\da-f]{4})|U([\da-f]{8})|(.))/gis,
      (_, short, long, other) => {
        const code = parseInt(short ?? long, 16);
        if (code <= 0x10ffff && (code < 0xd800 || code > 0xdfff)) return String.fromCodePoint(code);
        if (other === undefined && Number.isNaN(code)) return "";
        if (!Object.hasOwn(ESCAPES, other)) {
          throw this.#fail("a backslash starts no escape here; double it, or use single quotes");
        }
        return ESCAPES[other];
      },
    );
  }

  #string(): string | undefined {
    const long = this.#take(/"""(?:[^"\\]|\\.|"(?!""))*"{3,5}|'''.*?'{3,5}/sy);
    const found = long ?? this.#take(/"(?:[^"\\\n]|\\.)*"|'[^'\n]*'/y);
    if (found === undefined && /["']/.test(this.text[this.#at])) {
      throw this.#fail("a quote is not closed");
    }
    const inner = long ? long.slice(3, -3).replace(/^\n/, "") : found?.slice(1, -1);
    return found?.[0] === '"' ? this.#unescape(inner!) : inner;
  }

  #keys(): string[] {
    const keys = [];
    do {
      this.#take(/[ \t]*/y);
      const key = this.#take(/[\w-]+/y) ?? this.#string();
      if (key === undefined) throw this.#expected("a key");
      keys.push(key);
    } while (this.#take(/[ \t]*\./y));
    return keys;
  }

  #tableAt(table: Table, keys: readonly string[]): Table {
    return keys.reduce((outer, key) => {
      if (!outer.has(key)) outer.set(key, { line: this.#line, data: new Map() });
      const { data, line } = outer.get(key)!;
      if (!(data instanceof Map)) throw this.#fail(`${quote(key)} is already set on line ${line}`);
      return data;
    }, table);
  }

  #pair(into: Table, depth: number): void {
    const keys = this.#keys();
    const key = keys.pop()!;
    const table = this.#tableAt(into, keys);
    if (table.has(key)) {
      throw this.#fail(`${quote(key)} is already set on line ${table.get(key)!.line}`);
    }
    if (!this.#take(/[^\S\n]*=[^\S\n]*/y)) throw this.#expected(`"=" after ${quote(key)}`);
    table.set(key, this.#value(depth));
  }

  #items(end: RegExp, closer: string, readOne: () => void): void {
    for (this.#skipLines(); !this.#take(end); this.#skipLines()) {
      readOne();
      this.#skipLines();
      if (!this.#take(/,/y) && this.text[this.#at] !== closer) {
        throw this.#expected(`"," or "${closer}"`);
      }
    }
  }

  #value(depth: number): Value {
    const line = this.#line;
    if (depth > MAX_DEPTH) throw this.#fail("the values are nested too deep");
    if (this.#take(/\[/y)) {
      const data: Value[] = [];
      this.#items(/\]/y, "]", () => data.push(this.#value(depth + 1)));
      return { line, data };
    }
    if (this.#take(/\{/y)) {
      const data: Table = new Map();
      this.#items(/\}/y, "}", () => this.#pair(data, depth + 1));
      return { line, data };
    }
    const word = this.#take(/(?:true|false|[+-]?(?:0|[1-9](?:_?\d){0,14}))(?![^\s,\]}#])/y);
    const data = word === undefined
      ? this.#string()
      : /e$/.test(word)
      ? word === "true"
      : Number(word.replaceAll("_", ""));
    if (data === undefined) {
      throw this.#expected("a text in quotes, a whole number, true, false or a list");
    }
    return { line, data };
  }

  parse(): Table {
    const root: Table = new Map();
    const headers = new Map<Table, number>();
    let table = root;
    for (this.#skipLines(); this.#at < this.text.length; this.#skipLines()) {
      if (this.#take(/\[/y)) {
        const keys = this.#keys();
        if (!this.#take(/[ \t]*\]/y)) throw this.#expected(`"]"`);
        table = this.#tableAt(root, keys);
        if (headers.has(table)) {
          throw this.#fail(`[${keys.join(".")}] is already on line ${headers.get(table)}`);
        }
        headers.set(table, this.#line);
      } else this.#pair(table, 0);
      if (this.#take(/[^\S\n]*(?:#[^\n]*)?(?:\n|$)/y) === undefined) {
        throw this.#expected("the end of the line");
      }
    }
    return root;
  }
}

/** Parses the lines of `file`, or throws a `Failure` that names the line. */
export function parseToml(lines: readonly string[], file: string): Table {
  return new Parser(lines.join("\n"), file).parse();
}
