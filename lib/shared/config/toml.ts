// TOML without floats, dates and arrays of tables, which no config here has. Each value keeps its
// line, for messages.

import { Failure, quote } from "../../failure.ts";
import { TOKEN, unescapeString } from "./toml_syntax.ts";

/** A table's values by key. */
export type Table = Map<string, Value>;

/** A value, and the line on which it starts. */
export interface Value {
  line: number;
  data: string | number | boolean | Value[] | Table;
}

const MAX_DEPTH = 16;
const CURLY_QUOTE_FIRST = /^\s*[“”‘’]/;

class Parser {
  #at = 0;
  #line = 1;
  #headerLines = new Map<Table, number>();

  constructor(private text: string, private file: string) {}

  #fail(why: string, line: number = this.#line): Failure {
    return new Failure(`${this.file}:${line}: ${why}`);
  }

  /** Moves past `pattern` if it comes next, and gives its text. */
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
    const found = rest.trim() ? quote(rest.trim()) : "the end of the line";
    const hint = CURLY_QUOTE_FIRST.test(rest) ? "; use straight quotes" : "";
    return this.#fail(`expected ${what}, not ${found}${hint}`);
  }

  #skipLines(): void {
    while (this.#take(TOKEN.spaceOrComment)) continue;
  }

  #unescape(text: string): string {
    const plain = unescapeString(text);
    if (plain !== undefined) return plain;
    throw this.#fail("a backslash starts no escape here; double it, or use single quotes");
  }

  #string(): string | undefined {
    const long = this.#take(TOKEN.longString);
    const found = long ?? this.#take(TOKEN.shortString);
    if (found === undefined) {
      if (/["']/.test(this.text[this.#at])) throw this.#fail("a quote is not closed");
      return undefined;
    }

    const inner = long ? long.slice(3, -3).replace(/^\n/, "") : found.slice(1, -1);
    return found.startsWith('"') ? this.#unescape(inner) : inner;
  }

  #keys(): string[] {
    const keys: string[] = [];
    do {
      this.#take(TOKEN.blanks);
      const key = this.#take(TOKEN.bareKey) ?? this.#string();
      if (key === undefined) throw this.#expected("a key");
      keys.push(key);
    } while (this.#take(TOKEN.dot));
    return keys;
  }

  #tableAt(table: Table, keys: readonly string[]): Table {
    for (const key of keys) {
      if (!table.has(key)) table.set(key, { line: this.#line, data: new Map() });
      const { data, line } = table.get(key)!;
      if (!(data instanceof Map)) throw this.#fail(`${quote(key)} is already set on line ${line}`);
      table = data;
    }
    return table;
  }

  #pair(into: Table, depth: number): void {
    const keys = this.#keys();
    const key = keys.pop()!;
    const table = this.#tableAt(into, keys);
    if (table.has(key)) {
      throw this.#fail(`${quote(key)} is already set on line ${table.get(key)!.line}`);
    }

    if (!this.#take(TOKEN.equals)) throw this.#expected(`"=" after ${quote(key)}`);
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
    return { line, data: this.#scalar() };
  }

  #scalar(): string | number | boolean {
    const word = this.#take(TOKEN.booleanOrInteger);
    if (word === "true" || word === "false") return word === "true";
    if (word !== undefined) return Number(word.replaceAll("_", ""));

    const text = this.#string();
    if (text !== undefined) return text;
    throw this.#expected("a text in quotes, a whole number, true, false or a list");
  }

  /** Reads the rest of a line such as `[a.b]`, and gives the table that it opens. */
  #header(root: Table): Table {
    const keys = this.#keys();
    if (!this.#take(TOKEN.headerEnd)) throw this.#expected(`"]"`);

    const table = this.#tableAt(root, keys);
    const earlier = this.#headerLines.get(table);
    if (earlier) throw this.#fail(`[${keys.join(".")}] is already on line ${earlier}`);
    this.#headerLines.set(table, this.#line);
    return table;
  }

  parse(): Table {
    const root: Table = new Map();
    let table: Table = root;
    for (this.#skipLines(); this.#at < this.text.length; this.#skipLines()) {
      if (this.#take(/\[/y)) table = this.#header(root);
      else this.#pair(table, 0);
      if (this.#take(TOKEN.lineEnd) === undefined) throw this.#expected("the end of the line");
    }
    return root;
  }
}

/** Parses the lines of `file`, or throws a `Failure` that names the line. */
export function parseToml(lines: readonly string[], file: string): Table {
  return new Parser(lines.join("\n"), file).parse();
}
