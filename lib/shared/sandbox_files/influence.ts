// What a profile's sandbox can change of the host's files.

import { dirname } from "@std/path/posix";
import { followLinks, isWithin } from "../../linux/files.ts";
import { stat } from "../../linux/stat.ts";
import type { Profile } from "../profile_reader/resolve.ts";
import { explainAccess, isOnReadOnlyMount } from "./access.ts";
import type { FileTree } from "./file_tree.ts";

/** Tells what a sandbox can change of the host's files. */
export interface Influence {
  /** Whether it can write to this very path. */
  writes(path: string): boolean;
  /**
   * Whether it can change what the path leads to, also by renaming a folder or a link on the way.
   */
  controls(path: string): boolean;
}

/** The influence of a profile's sandbox. `tree` is that profile's. */
export function influenceOf(profile: Profile, tree: FileTree): Influence {
  const { home, uid } = profile.context;
  const known = new Map<string, boolean>();

  /** Permissions are no wall: the owner can change them, and may have before this start. */
  function canUnlock(path: string): boolean {
    const { sight, path: real } = tree.follow(path);
    const isOpen = sight.what === "real" && sight.source === real &&
      sight.mode?.kind !== "read-only";
    return isOpen && stat(real)?.uid === uid && !isOnReadOnlyMount(real);
  }

  function writes(path: string): boolean {
    const earlier = known.get(path);
    if (earlier !== undefined) return earlier;

    // With "private DIR", the sandbox writes to DIR under the name of home.
    const isBoundElsewhere = tree.layers.some((layer) =>
      layer.kind === "bound" && isWithin(path, layer.source)
    );
    const { access, throwaway } = explainAccess(profile, path, tree);
    const isWritten = isBoundElsewhere || (access === "writable" && !throwaway) || canUnlock(path);
    known.set(path, isWritten);
    return isWritten;
  }

  function writesAtOrAbove(path: string): boolean {
    // Root may write to "/", and no profile keeps it from that. Nothing there can be renamed, as
    // all are mounts.
    if (path === "/") return false;
    if (writes(path)) return true;
    return path !== home && writesAtOrAbove(dirname(path));
  }

  function controls(path: string): boolean {
    return writesAtOrAbove(path) || writesAtOrAbove(followLinks(path));
  }

  return { writes, controls };
}
