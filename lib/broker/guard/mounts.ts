// The mounts that keep a path from an app whose profile leaves the folders above it writable.
//
// Read-only is not enough: the app would rename ~/.local, and make another. The kernel renames no
// mount point, so each such folder is pinned, by mounting it on itself.

import { dirname } from "@std/path/posix";
import { isOnPrivateFuse } from "../../firejail/grants.ts";
import type { Host } from "../../firejail/host.ts";
import { looseGlob } from "../../firejail/spelling.ts";
import { followLinks, isWithin } from "../../linux/files.ts";
import { linksOnTheWay } from "../../linux/link_chain.ts";
import { lstat } from "../../linux/stat.ts";
import { isIgnoredBy } from "../../shared/profile_reader/lines.ts";
import type { Influence } from "../../shared/sandbox_files/influence.ts";
import type { Confinement } from "../display.ts";

/** An app under its profile alone. */
export interface Unguarded extends Confinement {
  host: Host;
  influence: Influence;
}

/** Each takes two of firejail's 128 arguments. */
const MAX_MOUNTS = 32;

/** Gathers the mounts of one sandbox. */
export class GuardMounts {
  /** Real paths, each after the folders above it. */
  readonly pinned: Set<string> = new Set();
  readonly readOnly: Set<string> = new Set();

  constructor(private app: Unguarded) {}

  /** Keeps the way to a path as it is. Gives false, and adds nothing, if no mount can. */
  pinWayTo(path: string): boolean {
    const { host, influence, tree } = this.app;
    const real = followLinks(path);
    const folders = this.#renameableAbove(real).filter((folder) => !this.pinned.has(folder));

    // Nothing can be mounted on a symlink.
    const hasLooseLink = linksOnTheWay(path).some((link) => influence.controls(dirname(link)));
    const showsElsewhere = tree.layers.some((layer) =>
      layer.kind === "bound" && isWithin(real, layer.source)
    );
    const hasRoom = this.pinned.size + this.readOnly.size + folders.length < MAX_MOUNTS;
    if (hasLooseLink || showsElsewhere || !hasRoom || isOnPrivateFuse(real, host)) return false;
    if (!folders.every((folder) => this.#canPin(folder))) return false;

    for (const folder of folders) this.pinned.add(folder);
    return true;
  }

  /** Makes a path read-only, and pins the way to it. Gives false, and adds nothing, if it cannot. */
  protect(path: string): boolean {
    const real = followLinks(path);
    const ourLine = `read-only ${looseGlob(real)}`;
    const isIgnored = this.app.profile.ignores.some(({ line }) => isIgnoredBy(line.value, ourLine));
    if (isIgnored && this.isReopened(real)) return false;
    if (!this.pinWayTo(path)) return false;

    this.readOnly.add(real);
    return true;
  }

  /** Whether the profile has a `read-write` at, above or below a real path. */
  isReopened(real: string): boolean {
    return this.app.tree.layers.some(({ kind, path }) =>
      kind === "read-write" && (isWithin(path, real) || isWithin(real, path))
    );
  }

  /** The outermost first. */
  #renameableAbove(real: string): string[] {
    const folder = dirname(real);
    if (folder === this.app.profile.context.home || folder === "/") return [];
    if (!this.app.influence.controls(dirname(folder))) return [];
    return [...this.#renameableAbove(folder), folder];
  }

  /**
   * A pin ends with `read-write`. Firejail grants that only to a folder's owner, and applies it to
   * every mount below, also to one that the host has read-only.
   */
  #canPin(folder: string): boolean {
    const { user, mounts } = this.app.host;
    const isOwn = user.uid === 0 || (lstat(folder)?.uid ?? user.uid) === user.uid;
    const holdsReadOnly = mounts.some(({ path, options }) =>
      isWithin(path, folder) && options.includes("ro")
    );
    return isOwn && !holdsReadOnly;
  }
}
