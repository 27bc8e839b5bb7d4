// A line of a `.local` file may hide the very file that is opened, and firejail says nothing. Such a
// line is the user's wall, so it stands, and the file is refused with its place.

import { Failure, quote } from "../failure.ts";
import { blanketLines } from "../firejail/blanket_lines.ts";
import type { Host } from "../firejail/host.ts";
import { isWithin } from "../linux/files.ts";
import type { HandedFile } from "../open/plan.ts";
import { profilesDir } from "../shared/installation/location.ts";
import { makeLine } from "../shared/profile_reader/lines.ts";
import type { Profile } from "../shared/profile_reader/resolve.ts";
import { buildFileTree } from "../shared/sandbox_files/mounts.ts";
import { describeCause } from "../shared/sandbox_files/way_in.ts";

/** The lines that can hide a path that is whitelisted. */
const HIDING_LINE = /^(?:blacklist|nowhitelist$|tmpfs$|private(?:$|-home|-etc))/;

/** Throws if a viewer's profiles would hide one of its files. */
export function requireVisible(
  files: readonly HandedFile[],
  profiles: readonly Profile[],
  host: Host,
): void {
  const own = profiles.flatMap((profile) => profile.entries);
  // The model is slow to build, and the shipped profiles hide no document.
  const shipped = profilesDir();
  const added = own.filter(({ line }) => !isWithin(line.file, shipped));
  if (!added.some(({ line }) => HIDING_LINE.test(line.name))) return;

  const granted = [...new Set(files.map(({ path, folder }) => folder ?? path))];
  const dropped = blanketLines(granted, host);
  const entries = [
    ...own.filter(({ line }) => !dropped.includes(line.name)),
    ...granted.map((path) => ({ line: { ...makeLine("", 0, "whitelist /"), value: path } })),
  ];
  const tree = buildFileTree({ ...profiles.at(-1)!, entries });

  for (const { path } of files) {
    const { what, cause } = tree.follow(path).sight;
    const isHiddenByLine = what !== "real" && typeof cause === "object" &&
      HIDING_LINE.test(cause.line.name);
    if (isHiddenByLine) {
      throw new Failure(`cannot show ${quote(path)} in the sandbox: ${describeCause(cause)}`);
    }
  }
}
