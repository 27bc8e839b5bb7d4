// What a profile's sandbox can get at.

import { dirname } from "@std/path/posix";
import { followLinks, isWithin } from "../../linux/files.ts";
import { buildFileTree, whitelistTop } from "./mounts.ts";
import { placeOf, type Profile } from "../profile_reader/resolve.ts";
import { makeLine } from "../profile_reader/lines.ts";
import type { Cause, FileTree } from "./file_tree.ts";
import { explainAccess } from "./access.ts";

/** How a folder gets into a sandbox, or what keeps it out. */
export type Way = { needsWhitelist: boolean; noexec?: Cause } | { obstacle: Cause };

/** A cause, for a message. */
export function describeCause(cause: Cause): string {
  return typeof cause === "string" ? cause : `${placeOf(cause)} has "${cause.line.text}"`;
}

/** The way to a folder, which need not exist yet. `view` is the profile's, and takes the folder to exist. */
export function wayTo(folder: string, profile: Profile, view: FileTree): Way {
  let { what, cause, noexec, source } = view.follow(folder).sight;
  const top = whitelistTop(folder, profile.context);
  const needsWhitelist = what !== "real" &&
    view.layers.some(({ kind, path }) => kind === "emptied" && path === top);
  if (needsWhitelist) {
    const entries = [{ line: makeLine("", 0, `whitelist ${folder}`) }, ...profile.entries];
    ({ what, cause, noexec, source } =
      buildFileTree({ ...profile, entries }, [`${folder}/x`]).follow(folder).sight);
  }
  return what === "real" && source === folder
    ? { needsWhitelist, noexec }
    : { obstacle: cause ?? "firejail covers that place" };
}

/** Tells what a sandbox can change of the host's files. */
export interface Influence {
  /** Whether it can write to this very path. */
  writes(path: string): boolean;
  /** Whether it can change what the path leads to, also by renaming a folder or a link on the way. */
  controls(path: string): boolean;
}

/** The influence of a profile's sandbox. */
export function influenceOf(profile: Profile, view: FileTree): Influence {
  const { home } = profile.context;
  const known = new Map<string, boolean>();
  const writes = (path: string) => {
    // With "private DIR", the sandbox writes to DIR under the name of home.
    const bound = view.layers.find((layer) =>
      layer.kind === "bound" && isWithin(path, layer.source)
    );
    if (!known.has(path)) {
      const { access, throwaway } = explainAccess(profile, path, view);
      known.set(path, bound !== undefined || (access === "writable" && !throwaway));
    }
    return known.get(path)!;
  };
  // Root may write to "/", and no profile keeps it from that; nothing there can be renamed, as all are mounts.
  const above = (path: string): boolean =>
    path !== "/" && (writes(path) || (path !== home && above(dirname(path))));
  return { writes, controls: (path) => above(path) || above(followLinks(path)) };
}
