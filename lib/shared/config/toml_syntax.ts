/** The pieces of TOML. Each pattern is sticky: it matches at its `lastIndex` alone. */
export const TOKEN = {
  blanks: /[ \t]*/y,
  spaceOrComment: /\s+|#[^\n]*/y,
  lineEnd: /[^\S\n]*(?:#[^\n]*)?(?:\n|$)/y,
  bareKey: /[\w-]+/y,
  dot: /[ \t]*\./y,
  equals: /[^\S\n]*=[^\S\n]*/y,
  headerEnd: /[ \t]*\]/y,
  longString: /"""(?:[^"\\]|\\.|"(?!""))*"{3,5}|'''.*?'{3,5}/sy,
  shortString: /"(?:[^"\\\n]|\\.)*"|'[^'\n]*'/y,
  // Fifteen digits are exact in a number.
  booleanOrInteger: /(?:true|false|[+-]?(?:0|[1-9](?:_?\d){0,14}))(?![^\s,\]}#])/y,
} as const;

/** A backslash, and then a line's end, a code of four or eight digits, or any one character. */
const ESCAPE = /\\(?:[ \t]*\n\s*|u([\da-f]{4})|U([\da-f]{8})|(.))/gis;
const NAMED_ESCAPES: Readonly<Record<string, string>> = {
  b: "\b",
  t: "\t",
  n: "\n",
  f: "\f",
  r: "\r",
  '"': '"',
  "\\": "\\",
};

function meaningOf([, shortCode, longCode, letter]: RegExpExecArray): string | undefined {
  if (letter !== undefined) return NAMED_ESCAPES[letter];

  const digits = shortCode ?? longCode;
  const joinsLines = digits === undefined;
  if (joinsLines) return "";

  const code = parseInt(digits, 16);
  const isCharacter = code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
  return isCharacter ? String.fromCodePoint(code) : undefined;
}

/** What the inside of a string in double quotes stands for; undefined if it has a bad escape. */
export function unescapeString(text: string): string | undefined {
  let plain = "";
  let at = 0;
  for (const escape of text.matchAll(ESCAPE)) {
    const meaning = meaningOf(escape);
    if (meaning === undefined) return undefined;
    plain += text.slice(at, escape.index) + meaning;
    at = escape.index + escape[0].length;
  }
  return plain + text.slice(at);
}
