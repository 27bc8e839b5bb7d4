// How a folder of the host gets into a profile's sandbox, or what keeps it out.

import { makeLine } from "../profile_reader/lines.ts";
import { placeOf, type Profile } from "../profile_reader/resolve.ts";
import type { Cause, FileTree, Sight } from "./file_tree.ts";
import { buildFileTree } from "./mounts.ts";
import { whitelistTop } from "./stages/whitelists.ts";

/** How a folder gets into a sandbox, or what keeps it out. */
export type Way = { needsWhitelist: boolean; noexec?: Cause } | { obstacle: Cause };

/** A cause, for a message. */
export function describeCause(cause: Cause): string {
  return typeof cause === "string" ? cause : `${placeOf(cause)} has "${cause.line.text}"`;
}

/** What the sandbox would have at `folder`, if its profile began by whitelisting that. */
function sightIfWhitelisted(folder: string, profile: Profile): Sight {
  const entries = [{ line: makeLine("", 0, `whitelist ${folder}`) }, ...profile.entries];
  const tree = buildFileTree({ ...profile, entries }, [`${folder}/x`]);
  return tree.follow(folder).sight;
}

/**
 * The way to a folder, which need not exist yet. `tree` is the profile's, and takes the folder to
 * exist.
 */
export function wayTo(folder: string, profile: Profile, tree: FileTree): Way {
  const plainSight = tree.follow(folder).sight;
  const top = whitelistTop(folder, profile.context);
  const isTopEmptied = tree.layers.some(({ kind, path }) => kind === "emptied" && path === top);
  const needsWhitelist = plainSight.what !== "real" && isTopEmptied;

  const sight = needsWhitelist ? sightIfWhitelisted(folder, profile) : plainSight;
  if (sight.what === "real" && sight.source === folder) {
    return { needsWhitelist, noexec: sight.noexec };
  }
  return { obstacle: sight.cause ?? "firejail covers that place" };
}
