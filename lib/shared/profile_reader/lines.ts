// A profile's text, cut into lines as firejail cuts it.

import { configLines } from "../config/config_file.ts";
import { Failure, quote } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";
import { type Finding, finding, ineffective, refused } from "./finding.ts";

/** The largest profile that is read. */
export const FILE_LIMIT = 8 * 1024 * 1024;

/** The most lines that are read, in one file or with its includes. */
export const LINE_LIMIT = 500_000;

/** Firejail reads this many bytes as a line, and the rest as the next. */
const LINE_BYTES = 8191;

/** What starts a comment that holds a rule for the broker. */
export const RULE_MARK = "#firedoor";

/** What is said of a file whose lines end with CR alone. */
export const LOST_LINES = "firejail skips all that follows a carriage return; end lines with LF";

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

type Place = Pick<Line, "file" | "number">;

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

/** Whether `ignore PATTERN` covers a line. */
export function isIgnoredBy(pattern: string, text: string): boolean {
  return text.startsWith(pattern) &&
    (text.length === pattern.length || text[pattern.length] === " ");
}

/** A short directive with one argument, or a short comment that is no rule. */
const SIMPLE_LINE = /[a-z-]{1,40} [^\s#]{1,999}|#(?!firedoor)[^\r\n]{0,999}/y;

/** The byte order mark of UTF-16, as `decode` gives bytes that are not UTF-8. */
const UTF16_MARK = "\udcff\udcfe";
const UTF8_MARKS = /^\ufeff+/;
const NOT_TEXT = /[\0-\x08\ufffd]/;

const BLANK = /[ \t]/;
const NOT_BLANK = /[^ \t]/;
const BLANK_RUNS = /[ \t]+/g;
const OUTER_SPACES = /^ | $/g;
const NEEDS_SQUEEZING = /\t| {2}|^ | $/;

const CODE_AFTER_CARRIAGE_RETURN = /\r[ \t]*(?:[^\s#]|#firedoor|#viewer)/;
const COMMENT_AFTER_RULE = /[ \t]#.*/s;

/** The most bytes that one UTF-16 unit of a string becomes in UTF-8. */
const MOST_BYTES_PER_UNIT = 3;

/** Whether a text has a directive or a rule behind a carriage return, where it is never read. */
export function hasLostLines(text: string): boolean {
  return CODE_AFTER_CARRIAGE_RETURN.test(text);
}

/** A line in the pieces that fit firejail's buffer. */
function chunks(line: string): string[] {
  if (line.length * MOST_BYTES_PER_UNIT <= LINE_BYTES) return [line];

  const bytes = encode(line);
  const pieces: string[] = [];
  for (let start = 0; start < bytes.length; start += LINE_BYTES) {
    pieces.push(decode(bytes.subarray(start, start + LINE_BYTES)));
  }
  return pieces;
}

function squeeze(text: string): string {
  if (!NEEDS_SQUEEZING.test(text)) return text;
  return text.replace(BLANK_RUNS, " ").replace(OUTER_SPACES, "");
}

/** A file's text as it was meant, and why firejail would not read it so. */
export function decodeProfile(bytes: Uint8Array, file: string): { text: string; fault?: string } {
  const text = decode(bytes);

  if (text.includes("\0") || text.startsWith(UTF16_MARK)) {
    const converted = configLines(bytes).join("\n");
    if (NOT_TEXT.test(converted)) throw new Failure(`cannot read ${quote(file)}: it is not text`);
    return {
      text: converted,
      fault: "the file is saved as UTF-16, which firejail cannot read; save it as UTF-8",
    };
  }

  if (text[0] === "\ufeff") {
    return {
      text: text.replace(UTF8_MARKS, ""),
      fault: "the file starts with a byte order mark (BOM); save it as UTF-8 without one",
    };
  }
  return { text };
}

/** Whether the line from `start` to `end` needs no closer look, as nearly all do not. */
function isSimpleLine(text: string, start: number, end: number): boolean {
  SIMPLE_LINE.lastIndex = start;
  return SIMPLE_LINE.test(text) && SIMPLE_LINE.lastIndex === end;
}

/** The directive or the broker's rule in what firejail reads as one line. */
function parseChunk(chunk: string, { file, number }: Place): Line | undefined {
  const hash = chunk.indexOf("#");
  const code = squeeze(hash < 0 ? chunk : chunk.slice(0, hash));
  const comment = hash < 0 ? undefined : chunk.slice(hash);

  if (code) {
    const cutsWord = comment !== undefined && !BLANK.test(chunk[hash - 1]);
    return makeLine(file, number, code, cutsWord ? comment : undefined);
  }

  if (!comment?.startsWith(RULE_MARK)) return undefined;
  const rule = makeLine(file, number, squeeze(comment.replace(COMMENT_AFTER_RULE, "")));
  return rule.name === RULE_MARK ? rule : undefined;
}

/** Adds a line that may have a comment, odd blanks, a carriage return or too many bytes. */
function addIntricateLine({ lines, findings }: Source, raw: string, place: Place): void {
  const carriageReturn = raw.indexOf("\r");
  if (carriageReturn >= 0 && hasLostLines(raw)) {
    findings.push(finding(place, ineffective(LOST_LINES)));
  }

  const pieces = chunks(carriageReturn < 0 ? raw : raw.slice(0, carriageReturn));
  for (const piece of pieces) {
    const line = parseChunk(piece, place);
    if (line) lines.push(line);
  }

  if (pieces.length > 1 && NOT_BLANK.test(pieces[1])) {
    const effect = `firejail reads all after byte ${LINE_BYTES} as a line of its own`;
    findings.push(finding(place, ineffective(`${effect}; split the line`)));
  }
}

/**
 * Cuts a file into lines. One in a form that firejail misreads gets a finding, and is read as it
 * was meant.
 */
export function parseSource(bytes: Uint8Array, file: string): Source {
  const source: Source = { lines: [], findings: [] };
  const { text, fault } = decodeProfile(bytes, file);
  if (fault) source.findings.push(finding({ file, number: 1 }, refused(fault)));

  // Most lines are comments, so the text is walked by position and they are never copied.
  for (let start = 0, number = 1; start < text.length; number++) {
    if (number > LINE_LIMIT) {
      throw new Failure(`cannot read ${quote(file)}: it has more than ${LINE_LIMIT} lines`);
    }

    const newline = text.indexOf("\n", start);
    const end = newline < 0 ? text.length : newline;
    if (isSimpleLine(text, start, end)) {
      if (text[start] !== "#") source.lines.push(makeLine(file, number, text.slice(start, end)));
    } else if (end > start) {
      addIntricateLine(source, text.slice(start, end), { file, number });
    }
    start = end + 1;
  }
  return source;
}
