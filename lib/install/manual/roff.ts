import { VERSION } from "../../shared/cli/command.ts";

/**
 * Paragraphs, or terms with their explanations. In a text, lines that start with a space keep their
 * layout.
 */
export type Section = readonly (string | readonly [term: string, text: string])[];

/** A man page. */
export interface Page {
  name: string;
  section: 1 | 5;
  summary: string;
  sections: Readonly<Record<string, Section>>;
}

/** The date of `VERSION`. */
export const RELEASED = "2026-12-21";

const ESCAPES: Readonly<Record<string, string>> = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  "`": "\\(ga",
  "~": "\\(ti",
  "^": "\\(ha",
};
const NEEDS_ESCAPE = /[\\'`~^-]/g;

/** The start of a line that roff would take for a request, or for a break. */
const BEFORE_DOT_OR_SPACE = /^(?=[. ])/;

/** Writes a line so that roff prints it as it is, and a reader can copy it into a shell. */
export function escapeRoff(line: string): string {
  return line
    .replace(NEEDS_ESCAPE, (character) => ESCAPES[character])
    .replace(BEFORE_DOT_OR_SPACE, "\\&");
}

function bold(text: string): string {
  return `\\fB${escapeRoff(text)}\\fR`;
}

function formatText(text: string): string {
  const lines = text.split("\n").map((line) => {
    const keepsLayout = line.startsWith(" ");
    return keepsLayout ? `.nf\n${escapeRoff(line)}\n.fi` : escapeRoff(line);
  });

  // Such lines in a row make one block.
  return lines.join("\n").replaceAll(".fi\n.nf\n", "");
}

function formatSection(title: string, items: Section): string[] {
  if (items.length === 0) return [];

  const lines = [`.SH ${title}`];
  for (const [index, item] of items.entries()) {
    if (typeof item === "string") {
      if (index > 0) lines.push(".PP");
      lines.push(formatText(item));
    } else {
      const [term, text] = item;
      lines.push(".TP", bold(term), formatText(text));
    }
  }
  return lines;
}

/** A page's source. `others` are the pages to refer to. */
export function formatPage(page: Page, others: readonly Page[]): string {
  const { name, section, summary, sections } = page;
  const related = others.filter((other) => other.name !== name);
  const references = [...related, { name: "firejail", section: 1 }]
    .map((other) => `${bold(other.name)}(${other.section})`);

  const lines = [
    `.TH ${escapeRoff(name.toUpperCase())} ${section} ${RELEASED} "firedoor ${VERSION}"`,
    ".ad l",
    ".nh",
    ".SH NAME",
    `${escapeRoff(name)} \\- ${escapeRoff(summary)}`,
    ...Object.entries(sections).flatMap(([title, items]) => formatSection(title, items)),
    ".SH SEE ALSO",
    references.join(",\n"),
  ];
  return `${lines.join("\n")}\n`;
}
