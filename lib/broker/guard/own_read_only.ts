// A `read-only` line in a `.local` file is the user's word for what lies there: a browser that is
// unpacked in home, say. A stock line is not, as the app may have made the folder that it names.

import { basename, dirname } from "@std/path/posix";
import { isLiteral } from "../../firejail/spelling.ts";
import { followLinks, readText } from "../../linux/files.ts";
import { stat } from "../../linux/stat.ts";
import { expand, tidy } from "../../shared/profile_reader/macros.ts";
import type { Profile } from "../../shared/profile_reader/resolve.ts";
import { GuardMounts, type Unguarded } from "./mounts.ts";

/** The paths that the user's `.local` files make read-only. */
export function ownReadOnlyPaths({ profile }: Unguarded): string[] {
  return profile.entries
    .filter(({ line }) => line.name === "read-only" && line.file.endsWith(".local"))
    .map(({ line }) => tidy(expand(line.value, profile.context)))
    .filter((path) => path.startsWith("/") && stat(path));
}

/** Whether a profile's own file includes that `.local` file, which need not exist. */
function includesLocal({ path }: Profile, local: string): boolean {
  return readText(path)?.split("\n").some((line) => line.trim() === `include ${local}`) ?? false;
}

/** The line that would take a path out of the app's control, if there is one. */
export function readOnlyAdvice(path: string, app: Unguarded): string | undefined {
  const { profile } = app;
  const local = basename(profile.path).replace(/\.profile$/, ".local");

  // A program needs the libraries beside it, but the app needs its home and settings.
  const real = followLinks(path);
  const { home } = profile.context;
  const isShared = [home, `${home}/.config`].includes(dirname(real));
  const target = isShared ? real : dirname(real);

  const mounts = new GuardMounts(app);
  const wouldHold = isLiteral(target) && mounts.pinWayTo(path) && !mounts.isReopened(target);
  if (!wouldHold || !includesLocal(profile, local)) return undefined;
  return `add "read-only ${target}" to ~/.config/firejail/${local}, and start the app again`;
}
