// The host's files, each asked for once, and those that are taken to exist.

import { dirname } from "@std/path/posix";
import { readDir } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { type Kind, lstat } from "../../linux/stat.ts";

/** After so many questions about one folder, listing it is the cheaper way to answer. */
const QUESTIONS_BEFORE_LISTING = 8;

/** Tells a name that a listing can hold from "", "." and "..". */
const MORE_THAN_DOTS = /[^.]/;

function lastName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/**
 * What the host has at a path. Most of a profile's paths are missing from a few folders, and a
 * listing tells that for all of them.
 */
export class HostFiles {
  /** Undefined for a path that is known to be missing. */
  #kinds = new Map<string, Kind | undefined>();
  /** Undefined for a folder that cannot be listed. */
  #listings = new Map<string, Set<string> | undefined>();
  #questions = new Map<string, number>();
  #assumed = new Map<string, Kind>();

  /** Takes a missing path, and the folders that lead to it, to exist. */
  assume(path: string, kind: Kind): void {
    for (let each = path; each !== "/" && !this.kindOf(each); each = dirname(each)) {
      this.#assumed.set(each, each === path ? kind : "directory");
    }
  }

  /** Whether links on its way might make a path one of the assumed ones. */
  mayLeadToAssumed(path: string): boolean {
    if (this.#assumed.size === 0) return false;
    const end = path.slice(path.lastIndexOf("/"));
    return this.#assumed.keys().some((assumed) => assumed.endsWith(end));
  }

  /** The kind of a file, without following a link in its last name. */
  kindOf(path: string): Kind | undefined {
    if (!this.#kinds.has(path)) {
      const kind = this.#isMissingFromListing(path) ? undefined : attempt(() => lstat(path))?.kind;
      this.#kinds.set(path, kind);
    }
    return this.#kinds.get(path) ?? this.#assumed.get(path);
  }

  /** The names in a folder, with the assumed ones. */
  namesIn(folder: string): string[] {
    const assumed = [...this.#assumed.keys()].filter((path) => dirname(path) === folder);
    return [...this.#listing(folder) ?? [], ...assumed.map(lastName)];
  }

  #isMissingFromListing(path: string): boolean {
    const slash = path.lastIndexOf("/");
    if (slash <= 0 || !path.startsWith("/")) return false;

    const names = this.#listingIfWorthIt(path.slice(0, slash));
    const name = lastName(path);
    return names !== undefined && MORE_THAN_DOTS.test(name) && !names.has(name);
  }

  #listingIfWorthIt(folder: string): Set<string> | undefined {
    const questions = (this.#questions.get(folder) ?? 0) + 1;
    this.#questions.set(folder, questions);
    // A folder that is known to be missing need not be read.
    if (questions === 2) this.kindOf(folder);

    const isWorthIt = questions > QUESTIONS_BEFORE_LISTING || this.#listings.has(folder);
    return isWorthIt ? this.#listing(folder) : undefined;
  }

  #listing(folder: string): Set<string> | undefined {
    if (!this.#listings.has(folder)) {
      const isKnownMissing = this.#kinds.has(folder) && !this.#kinds.get(folder);
      const names = isKnownMissing ? [] : attempt(() => readDir(folder));
      this.#listings.set(folder, names && new Set(names));
    }
    return this.#listings.get(folder);
  }
}
