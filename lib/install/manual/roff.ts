import { VERSION } from "../../shared/cli/command.ts";

/** Paragraphs, or terms with their explanations. In a text, lines that start with a space keep their layout. */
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

/** Writes a line so that roff prints it as it is, and a reader can copy it into a shell. */
export function escapeRoff(line: string): string {
  const escapes: Record<string, string> = {
    "\\": "\\e",
    "-": "\\-",
    "'": "\\(aq",
    "`": "\\(ga",
    "~": "\\(ti",
    "^": "\\(ha",
  };
  return line.replace(/[\\'`~^-]/g, (character) => escapes[character]).replace(/^(?=[. ])/, "\\&");
}

function body(text: string): string {
  const lines = text.split("\n").map((line) =>
    line[0] === " " ? `.nf\n${escapeRoff(line)}\n.fi` : escapeRoff(line)
  );
  return lines.join("\n").replaceAll(".fi\n.nf\n", "");
}

/** A page's source. `others` are the pages to refer to. */
export function formatPage(
  { name, section, summary, sections }: Page,
  others: readonly Page[],
): string {
  const references = [...others.filter((page) => page.name !== name), {
    name: "firejail",
    section: 1,
  }];
  return [
    `.TH ${escapeRoff(name.toUpperCase())} ${section} ${RELEASED} "firedoor ${VERSION}"`,
    ".ad l",
    ".nh",
    ".SH NAME",
    `${escapeRoff(name)} \\- ${escapeRoff(summary)}`,
    ...Object.entries(sections).filter(([, items]) => items.length > 0).flatMap((
      [title, items],
    ) => [
      `.SH ${title}`,
      ...items.map((item, index) =>
        typeof item === "string"
          ? `${index ? ".PP\n" : ""}${body(item)}`
          : `.TP\n\\fB${escapeRoff(item[0])}\\fR\n${body(item[1])}`
      ),
    ]),
    ".SH SEE ALSO",
    references.map((page) => `\\fB${escapeRoff(page.name)}\\fR(${page.section})`).join(",\n"),
  ].join("\n") + "\n";
}
