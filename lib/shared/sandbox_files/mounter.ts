// The few kinds of mount that firejail builds a sandbox from.

import { followLinks } from "../../linux/files.ts";
import { ActiveDirectives } from "../profile_reader/active_directives.ts";
import type { FirejailSetup } from "../profile_reader/firejail_setup.ts";
import { expandGlob } from "../profile_reader/glob.ts";
import { expandAll } from "../profile_reader/macros.ts";
import type { Profile } from "../profile_reader/resolve.ts";
import type { Cause, Copies, FileTree } from "./file_tree.ts";

/** The cause of a mount that no line asks for. */
export const ALWAYS = "firejail does this in every sandbox";

/** Paths that still show in an emptied folder, and why each does. */
export type Kept = Map<string, Cause>;

/** What an emptied folder holds. */
export interface Contents {
  /** Default: nothing. */
  kept?: Kept;
  /** Default: the kept paths are the files themselves. */
  copies?: Copies;
  /** Why programs that are made there cannot be run. Default: they can. */
  noexec?: Cause;
}

/** Keeps several paths for one cause. */
export function keepAll(paths: readonly string[], cause: Cause): Kept {
  return new Map(paths.map((path) => [path, cause]));
}

/** Lays mounts over a profile's tree. Like firejail, it passes over a path that does not exist. */
export class Mounter {
  readonly directives: ActiveDirectives;
  readonly setup: FirejailSetup;
  readonly runUser: string;

  constructor(profile: Profile, readonly tree: FileTree) {
    this.directives = new ActiveDirectives(profile);
    this.setup = profile.context;
    this.runUser = `/run/user/${profile.context.uid}`;
  }

  /** The paths that a pattern with macros and wildcards stands for. */
  matches(pattern: string): string[] {
    return expandAll(pattern, this.setup)
      .filter((glob) => glob.startsWith("/"))
      .flatMap((glob) => expandGlob(glob, this.tree.list));
  }

  /** Changes what may be done with all that the patterns match. */
  mount(
    kind: "blocked" | "read-only" | "read-write" | "noexec",
    patterns: readonly string[],
    cause: Cause,
  ): void {
    for (const match of patterns.flatMap((pattern) => this.matches(pattern))) {
      const path = this.tree.real(match);
      if (path) this.tree.add({ kind, path, cause });
    }
  }

  /** Puts a throwaway folder in the place of one. */
  empty(folder: string, cause: Cause, { kept = new Map(), copies, noexec }: Contents = {}): void {
    const path = this.tree.real(folder);
    if (path) this.tree.add({ kind: "emptied", path, cause, kept, copies, noexec });
  }

  /** Empties home, and with it root's. */
  emptyHome(cause: Cause, { kept = new Map(), copies }: Contents): void {
    const { home } = this.setup;
    if (home !== "/root") this.empty("/root", cause);

    const copied = keepAll(
      [`${home}/.Xauthority`, `${home}/.asoundrc`],
      "firejail copies it into every private home",
    );
    // Firejail mounts an empty /home or /root without the right to execute. Copies get a mount of
    // their own, and so does a home elsewhere.
    const isInNewFolder = home === "/root" ||
      (home.startsWith("/home/") && !this.directives.last("allusers"));
    const noexec = isInNewFolder && !this.directives.last("private-home") ? cause : undefined;

    this.empty(home, cause, { kept: new Map([...kept, ...copied]), copies, noexec });
    for (const [path, why] of copied) {
      if (!kept.has(path)) this.empty(path, why, { kept: keepAll([path], why), copies: "plain" });
    }
  }

  /** Shows `source` at `path`. */
  bind(source: string, path: string, cause: Cause): void {
    this.tree.add({ kind: "bound", path: followLinks(path), source: followLinks(source), cause });
  }
}
