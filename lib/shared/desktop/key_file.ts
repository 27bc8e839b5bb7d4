// The format of desktop entries and of mimeapps.list, read so that every byte can be written back.

/** One line of a file. */
export interface Line {
  /** With its line ending. */
  text: string;
  /** The section that it opens or lies in. */
  section: string | undefined;
  kind: "header" | "pair" | "blank" | "comment" | "invalid";
  key?: string;
  value?: string;
}

/** Splits a file into lines whose texts add up to it. */
export function parseKeyFile(text: string): Line[] {
  let section: string | undefined;
  return (text.match(/[^\n]*\n|[^\n]+/g) ?? []).map((text): Line => {
    const body = text.replace(/^[ \t\r\f\v]+|\r?\n$/g, "");
    if (body === "" || body[0] === "#") return { text, section, kind: body ? "comment" : "blank" };
    const header = body[0] === "[" && /^\[([^[\]\0-\x1f]+)\][ \t]*$/.exec(body);
    if (header) return { text, section: section = header[1], kind: "header" };
    const at = body.indexOf("=");
    if (at < 1) return { text, section, kind: "invalid" };
    return {
      text,
      section,
      kind: "pair",
      key: body.slice(0, at).trimEnd(),
      value: body.slice(at + 1).trimStart(),
    };
  });
}

/** The number of the first line that makes GLib ignore the whole file; 0 if there is none. */
export function firstInvalidLine(lines: readonly Line[]): number {
  return 1 +
    lines.findIndex(({ kind, section }) =>
      kind === "invalid" || (kind === "pair" && section === undefined)
    );
}

/** The keys of a section as GLib reads them: repeated sections are one, and of repeated keys the last holds. */
export function sectionOf(lines: readonly Line[], name: string): Map<string, string> {
  return new Map(
    lines.filter((line) => line.section === name && line.key).map((
      { key, value },
    ) => [key!, value!]),
  );
}

/** The items of a value such as `a.desktop;b.desktop;`. */
export function items(value: string | undefined): string[] {
  return value?.split(";").filter(Boolean) ?? [];
}

const ESCAPES: Record<string, string> = { s: " ", n: "\n", t: "\t", r: "\r", "\\": "\\" };

/** The text that a value stands for. */
export function unescapeValue(value: string): string {
  return value.replace(/\\([sntr\\])/g, (_, letter) => ESCAPES[letter]);
}

/** Writes any text as a value. */
export function escapeValue(text: string): string {
  return text.replace(
    /^ | $|[\n\t\r\\]/g,
    (found) => `\\${Object.keys(ESCAPES).find((key) => ESCAPES[key] === found)}`,
  );
}
