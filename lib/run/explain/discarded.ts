// Output that goes with the sandbox. The fresh working directory is listed from outside. The
// throwaway folders exist only inside, so the starter searches those when the command has ended.

import { FIREJAIL_HOME_FILES } from "../../firejail/grants.ts";
import { chmod, isWithin, isWithinAny, readDir } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import type { Note } from "./notes.ts";
import { isShown, namedPaths, type View } from "./view.ts";

/** How many names a result has. */
const MOST_NAMES = 100;

/** One program's part of the throwaway folders in home. */
const OWN_PART = /^\/(?:\.config\/[^/]+|\.local\/[^/]+\/[^/]+)/;

/**
 * Where the starter searches. Temporary files are meant to go, so of the folders for those it
 * searches only what an argument names.
 */
export function placesToSearch(view: View): string[] {
  const { home } = view.host.user;
  const temporary = view.policy.tmp ? [`${home}/.cache`, "/tmp"] : [`${home}/.cache`];
  const named = namedPaths(view).filter((path) => isWithinAny(path, temporary));

  const places = [`${home}/.config`, `${home}/.local`, ...named.slice(0, MOST_NAMES)];
  return places.filter((path) => !isShown(path, view) && !path.includes(":"));
}

function leftInWorkDir(workDir: string | undefined): string[] {
  if (workDir === undefined) return [];

  // The command may have closed it. Root needs no leave, and must not follow another user's link.
  if (Deno.uid() !== 0) attempt(() => chmod(workDir, 0o700));
  return attempt(() => readDir(workDir, "", MOST_NAMES)) ?? [];
}

/** A program's many files in home go by the name of their folder. */
function ownPartOf(path: string, home: string): string {
  const part = isWithin(path, home) ? OWN_PART.exec(path.slice(home.length)) : null;
  return part ? home + part[0] : path;
}

/** What the command wrote in vain: names in its fresh working directory, then absolute paths. */
export function findDiscarded(notes: readonly Note[], view: View): string[] {
  const { home } = view.host.user;
  const firejails = FIREJAIL_HOME_FILES.map((name) => `${home}/${name}`);

  const left = notes
    .flatMap((note) => note.kind === "left" ? [note.path] : [])
    .filter((path) => !isShown(path, view) && !isWithinAny(path, firejails))
    .map((path) => ownPartOf(path, home));
  return [...leftInWorkDir(view.workDir).sort(), ...new Set(left.sort())].slice(0, MOST_NAMES);
}
