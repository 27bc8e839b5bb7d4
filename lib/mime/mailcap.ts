// Our lines in a mailcap file (RFC 1524), through which mutt and run-mailcap open attachments. The
// first line that fits a type wins, so ours go on top. Each ends in a flag by which it is found.

import { Failure, quote } from "../failure.ts";
import { shellQuote } from "../shared/cli/shell_quote.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import { installedCommand } from "../shared/installation/location.ts";
import { type Handler, optionsOf, type Registration } from "./handler.ts";

const FLAG = "x-firedoor";
const OUR_LINE = new RegExp(`(?<=^|\\n)([^\\s;#]+);[^\\n]*; ${FLAG}\\r?(?:\\n|$)`, "g");

/** The first line of a file that we had to make. */
const HEADER = `# Made by firedoor-mime. "firedoor-mime unregister" removes its lines.\n`;

/** Debian's update-mime rewrites /etc/mailcap, all but the section that this line opens. */
const USER_SECTION = /^# -+ User Section Begins -+ #\n/m;

/** mutt and run-mailcap disagree on how these are escaped. */
const UNSAFE_CHARACTER = /[\\;%'\p{Cc}\p{Cs}]/u;

function quoteWord(word: string): string {
  const quoted = shellQuote(word);
  if (!UNSAFE_CHARACTER.test(word) && !quoted.startsWith("$")) return quoted;
  throw new Failure(`cannot put ${quote(word)} in a mailcap line: its readers would change it`);
}

/**
 * The line for a type. It has no test for a display: if that failed, the next line would open the
 * file outside the sandbox.
 */
export function mailcapLine(type: string, registration: Registration, extension: string): string {
  // The file is a temporary copy, so edits to it would vanish.
  const doors = { ...registration.doors, write: false };
  const words = [installedCommand("open"), ...optionsOf({ ...registration, doors })];

  // Both readers see to it that the shell takes a bare %s as one word.
  const fields = [type, `${words.map(quoteWord).join(" ")} -- %s`];
  if (extension) fields.push(`nametemplate=%s${extension}`);
  return `${[...fields, FLAG].join("; ")}\n`;
}

/** Puts each of `lines` in the place of our line for its type, or else on top. */
export function setLines(text: string, lines: ReadonlyMap<string, string>): string {
  const missing = new Map(lines);
  const updated = text.replace(OUR_LINE, (line, type) => {
    missing.delete(type);
    return lines.get(type) ?? line;
  });

  const section = USER_SECTION.exec(updated);
  const top = section ? section.index + section[0].length : 0;
  return updated.slice(0, top) + [...missing.values()].join("") + updated.slice(top);
}

/** Takes out our lines for the types that `isWanted` accepts. */
export function removeLines(text: string, isWanted: (type: string) => boolean): string {
  return text.replace(OUR_LINE, (line, type) => isWanted(type) ? "" : line);
}

/** Brings our lines for these types up to date. With `addLines`, a type that has none gets one. */
export function planMailcap(
  handlers: ReadonlyMap<string, Handler>,
  { pending, places, database }: Desktop,
  { addLines }: { addLines: boolean },
): void {
  const text = pending.read(places.mailcap) ?? HEADER;
  const present = new Set(Array.from(text.matchAll(OUR_LINE), ([, type]) => type));

  const lines = new Map<string, string>();
  for (const [type, { registration }] of handlers) {
    const spellings = database.spellings(type).filter((each) => addLines || present.has(each));
    for (const each of spellings) {
      lines.set(each, mailcapLine(each, registration, database.extensionOf(type)));
    }
  }
  if (lines.size === 0) return;

  if (text.includes("\0")) {
    const why = "is not UTF-8 text, so nothing reads it";
    throw new Failure(`cannot register: ${quote(places.mailcap)} ${why}`);
  }
  pending.write(places.mailcap, setLines(text, lines));
}

/** Takes out our lines for the types that `isWanted` accepts, and the file if it held only ours. */
export function planMailcapRemoval(
  isWanted: (type: string) => boolean,
  { pending, places }: Desktop,
): void {
  const text = pending.read(places.mailcap);
  if (text === undefined) return;

  const rest = removeLines(text, isWanted);
  pending.write(places.mailcap, rest === HEADER ? undefined : rest);
}

/** A warning if `MAILCAPS` has the readers look elsewhere first. */
export function mailcapNotes({ places }: Desktop, searchPath: string | undefined): string[] {
  const isReadFirst = !searchPath || places.system || searchPath.split(":")[0] === places.mailcap;
  return isReadFirst
    ? []
    : [`put ${quote(places.mailcap)} first in MAILCAPS, or its lines may lose`];
}
