import { fc } from "./property.ts";

const header = fc.constantFrom(
  "[Default Applications]",
  "[Added Associations]",
  "[Removed Associations]",
  "[Other]",
);
const pair = fc.tuple(
  fc.constantFrom(
    "application/pdf",
    "application/pdf",
    "application/x-pdf",
    "image/png",
    "text/plain",
  ),
  fc.constantFrom("=", "=", "=", " = "),
  fc.array(
    fc.constantFrom("feh.desktop", "mupdf.desktop", "org.gnome.Evince.desktop", "gone.desktop"),
    {
      maxLength: 3,
    },
  ),
  fc.constantFrom(";", ""),
).map(([type, equals, ids, end]) => type + equals + ids.join(";") + end);
const filler = fc.constantFrom("", "# application/pdf=comment.desktop", "# caf\udce9", "  ");
const section = fc.tuple(header, fc.array(fc.oneof(pair, pair, filler), { maxLength: 4 })).map((
  parts,
) => parts.flat());

/** A mimeapps.list as users have them: with comments, repeats, a BOM, CRLF or no last newline. */
export const generatedList = fc.tuple(
  fc.constantFrom("", "", "", "\ufeff"),
  fc.array(filler, { maxLength: 1 }),
  fc.array(section, { maxLength: 4 }),
  fc.constantFrom("\n", "\n", "\r\n"),
  fc.boolean(),
).map(([bom, top, sections, eol, ended]) =>
  bom + [...top, ...sections.flat()].join(eol) + (ended ? eol : "")
);
