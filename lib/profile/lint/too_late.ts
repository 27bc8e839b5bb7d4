// Where a line must stand to be read before another, in a file that the user may edit.

import { basename } from "@std/path/posix";
import { isWithin } from "../../linux/files.ts";
import type { FirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import type { Line } from "../../shared/profile_reader/lines.ts";
import { profileFolders } from "../../shared/profile_reader/locate.ts";
import type { ProfileReader } from "../../shared/profile_reader/reader.ts";
import { type Entry, placeOf } from "../../shared/profile_reader/resolve.ts";

/** Whether a file belongs to firejail's package, so that an update undoes an edit. */
export function isStock(file: string, { config }: FirejailSetup): boolean {
  return isWithin(file, config.directory) && !file.endsWith(".local");
}

/** The `include` lines that lead to an entry, the outermost first, and then its own line. */
function wayTo({ line, via }: Entry): Line[] {
  return via ? [...wayTo(via), line] : [line];
}

/** A `.local` file that is included above one of these lines. Firejail's own name comes first. */
function localAbove(way: Line[], reader: ProfileReader): string | undefined {
  const locals = way.flatMap(({ file, number }) =>
    reader.source(file).lines.filter((line) =>
      line.number < number && line.name === "include" && line.value.endsWith(".local")
    )
  );
  return locals.at(0)?.value;
}

/** Where, as seen from the line `own`, a line is read before `other`. */
export function placeBefore(other: Entry, own: Entry, reader: ProfileReader): string {
  const toOther = wayTo(other);
  const toOwn = wayTo(own);
  const fork = toOwn.findIndex((line, depth) => line !== toOther[depth]);
  const [ownSide, otherSide] = [toOwn[fork], toOther[fork]];

  if (!otherSide || ownSide.number < otherSide.number) return "above this line";
  if (otherSide.file === own.line.file) return `above line ${otherSide.number}`;
  if (!isStock(otherSide.file, reader.context)) {
    return `above ${otherSide.file}:${otherSide.number}`;
  }

  const [ownFolder] = profileFolders(reader.context);
  const local = localAbove(toOther.slice(0, fork + 1), reader);
  if (local) return `in ${ownFolder}/${basename(local)}`;

  const { file } = otherSide;
  return `in a new ${ownFolder}/${basename(file)}, followed by "include ${file}", ` +
    "since no .local file is read early enough";
}

/** The message for a line that must precede `earlier` to have any effect. `what` names that. */
export function tooLateFor(
  what: string,
  { earlier, late }: { earlier: Entry; late: Entry },
  reader: ProfileReader,
): string {
  const place = placeBefore(earlier, late, reader);
  return `this comes too late for ${what} at ${placeOf(earlier)}; put it ${place}`;
}
