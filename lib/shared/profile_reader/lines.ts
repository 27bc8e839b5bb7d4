// A profile's text, cut into lines as firejail cuts it.

import { configLines } from "../config/config_file.ts";
import { Failure, quote } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";
import { type Finding, finding, ineffective, refused } from "./finding.ts";

/** The largest profile that is read. */
export const FILE_LIMIT = 8 << 20;

/** The most lines that are read, in one file or with its includes. */
export const LINE_LIMIT = 500_000;

/** Firejail reads this many bytes as a line, and the rest as the next. */
const LINE_BYTES = 8191;

/** What starts a comment that holds a rule for the broker. */
export const RULE_MARK = "#firedoor";

/** A line that is not blank. */
export interface Line {
  file: string;
  number: number;
  /** Without its comment, and with blanks squeezed. */
  text: string;
  /** Its first word. */
  name: string;
  /** The rest; empty if there is none. */
  value: string;
  /** The comment, if it starts in the middle of a word. */
  cut?: string;
}

/** A file's lines, and what is wrong with it as a text. */
export interface Source {
  lines: Line[];
  findings: Finding[];
}

/** Makes a line of a text that is already squeezed. */
export function makeLine(file: string, number: number, text: string, cut?: string): Line {
  const space = text.indexOf(" ");
  return {
    file,
    number,
    text,
    name: space < 0 ? text : text.slice(0, space),
    value: space < 0 ? "" : text.slice(space + 1),
    cut,
  };
}

/** A short directive with one argument, or a short comment that is no rule. These need no closer look. */
const USUAL_LINE = /[a-z-]{1,40} [^\s#]{1,999}|#(?!firedoor)[^\r\n]{0,999}/y;

function chunks(line: string): string[] {
  if (line.length * 3 <= LINE_BYTES) return [line];
  const bytes = encode(line);
  const count = Math.ceil(bytes.length / LINE_BYTES);
  return Array.from(
    { length: count },
    (_, at) => decode(bytes.subarray(at * LINE_BYTES, (at + 1) * LINE_BYTES)),
  );
}

function squeeze(text: string): string {
  return /\t| {2}|^ | $/.test(text) ? text.replace(/[ \t]+/g, " ").replace(/^ | $/g, "") : text;
}

/** Cuts a file into lines. One in a form that firejail misreads gets a finding, and is read as it was meant. */
export function parseSource(bytes: Uint8Array, file: string): Source {
  const findings: Finding[] = [];
  let text = decode(bytes);
  const first = { file, number: 1 };
  if (text.includes("\0") || text.startsWith("\udcff\udcfe")) {
    text = configLines(bytes).join("\n");
    if (/[\0-\x08\ufffd]/.test(text)) {
      throw new Failure(`cannot read ${quote(file)}: it is not text`);
    }
    findings.push(
      finding(
        first,
        refused("the file is saved as UTF-16, which firejail cannot read; save it as UTF-8"),
      ),
    );
  } else if (text[0] === "\ufeff") {
    text = text.replace(/^\ufeff+/, "");
    findings.push(
      finding(
        first,
        refused("the file starts with a byte order mark (BOM); save it as UTF-8 without one"),
      ),
    );
  }
  const lines: Line[] = [];
  let number = 0;
  for (let start = 0, end; start < text.length; start = end + 1) {
    if ((end = text.indexOf("\n", start)) < 0) end = text.length;
    if (++number > LINE_LIMIT) {
      throw new Failure(`cannot read ${quote(file)}: it has more than ${LINE_LIMIT} lines`);
    }
    if (end === start) continue;
    USUAL_LINE.lastIndex = start;
    if (USUAL_LINE.test(text) && USUAL_LINE.lastIndex === end) {
      if (text[start] !== "#") lines.push(makeLine(file, number, text.slice(start, end)));
      continue;
    }
    let raw = text.slice(start, end);
    const carriage = raw.indexOf("\r");
    if (carriage >= 0) {
      if (/\r[ \t]*[^\s#]/.test(raw)) {
        findings.push(
          finding(
            { file, number },
            ineffective("firejail skips all that follows a carriage return; end lines with LF"),
          ),
        );
      }
      raw = raw.slice(0, carriage);
    }
    const parts = chunks(raw);
    for (const part of parts) {
      const hash = part.indexOf("#");
      const code = squeeze(hash < 0 ? part : part.slice(0, hash));
      if (code) {
        lines.push(
          makeLine(
            file,
            number,
            code,
            hash > 0 && !/[ \t]/.test(part[hash - 1]) ? part.slice(hash) : undefined,
          ),
        );
      } else if (hash >= 0 && part.startsWith(RULE_MARK, hash)) {
        const rule = makeLine(file, number, squeeze(part.slice(hash).replace(/[ \t]#.*/s, "")));
        if (rule.name === RULE_MARK) lines.push(rule);
      }
    }
    if (parts.length > 1 && /[^ \t]/.test(parts[1])) {
      findings.push(
        finding(
          { file, number },
          ineffective(
            `firejail reads all after byte ${LINE_BYTES} as a line of its own; split the line`,
          ),
        ),
      );
    }
  }
  return { lines, findings };
}
