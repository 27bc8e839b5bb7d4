import { Failure, quote } from "../failure.ts";
import { suggestion } from "../shared/config/nearest.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";

const EXTENSION = /^\*?\.[^/]+$/;
const NO_FILE_TYPE = /^(?:x-scheme-handler|inode|x-content)\//;

function familyOf(type: string): string {
  return `${type.split("/")[0]}/*`;
}

function namedTypes(word: string, database: MimeDatabase): string[] {
  const refuse = (why: string) => new Failure(`cannot use the type ${quote(word)}: ${why}`);
  const known = database.types();
  if (known.length === 0) throw refuse("there is no MIME database; install shared-mime-info");

  if (EXTENSION.test(word)) {
    const types = database.typesOfName(`x${word.replace("*", "")}`);
    if (types.length === 0) throw refuse("no type has that extension");
    return types;
  }

  const wanted = database.canonical(word);
  if (NO_FILE_TYPE.test(wanted)) throw refuse("firedoor-open opens only files");
  const types = known.filter((type) => type === wanted || familyOf(type) === wanted);
  if (types.length > 0) return types;

  if (!word.includes("/")) throw refuse(`write a type such as application/pdf, .pdf or "image/*"`);
  throw refuse(`it is unknown${suggestion(wanted, [...known, ...known.map(familyOf)])}`);
}

/**
 * The subtypes that files of a type are detected as: those that share a name with it, as Opus does
 * with audio/ogg, and those that only content can tell.
 */
function detectedSubtypes(type: string, database: MimeDatabase): string[] {
  // The kinds of text are formats of their own.
  const subtypes = type === "text/plain" ? [] : database.descendants(type);
  if (subtypes.length === 0) return [];

  const patterns = database.patternsOf(type);
  return subtypes.filter((subtype) => {
    const own = database.patternsOf(subtype);
    return own.length === 0 || own.some((pattern) => patterns.includes(pattern));
  });
}

/** The types that a MIME type, an extension (`.pdf`) or a family (`image/*`) stands for. */
export function expandType(word: string, database: MimeDatabase): string[] {
  const named = namedTypes(word, database);
  return [...new Set([...named, ...named.flatMap((type) => detectedSubtypes(type, database))])];
}
