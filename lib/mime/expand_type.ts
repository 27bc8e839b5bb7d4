import { suggestion } from "../shared/config/nearest.ts";
import { Failure, quote } from "../failure.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";

/** The types that a MIME type, an extension such as `.pdf` or a family such as `image/*` stands for. */
export function expandType(word: string, database: MimeDatabase): string[] {
  const known = database.types();
  const refuse = (why: string) => new Failure(`cannot use the type ${quote(word)}: ${why}`);
  if (known.length === 0) throw refuse("there is no MIME database; install shared-mime-info");
  if (/^\*?\.[^/]+$/.test(word)) {
    const types = database.typesOfName(`x${word.replace("*", "")}`);
    if (types.length === 0) throw refuse("no type has that extension");
    return types;
  }
  const type = database.canonical(word);
  if (/^(x-scheme-handler|inode|x-content)\//.test(type)) {
    throw refuse("firedoor-open opens only files");
  }
  const types = known.filter((each) =>
    type.endsWith("/*") ? each.startsWith(type.slice(0, -1)) : each === type
  );
  if (types.length > 0) return types;
  if (!word.includes("/")) throw refuse(`write a type such as application/pdf, .pdf or "image/*"`);
  throw refuse(
    `it is unknown${
      suggestion(type, [...known, ...known.map((each) => each.replace(/\/.*/, "/*"))])
    }`,
  );
}
