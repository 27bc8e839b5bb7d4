// A sandbox's file system, as the host's with mounts laid over it one after another.

import { dirname } from "@std/path/posix";
import { isWithin, readDir, readLink } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { type Kind, lstat } from "../../linux/stat.ts";
import type { Entry } from "../profile_reader/resolve.ts";

/** A profile's line, or the words for something that firejail does by itself. */
export type Cause = Entry | string;

/** One mount, on a real path. */
export type Layer =
  & { path: string; cause: Cause }
  & (
    /** Nothing there can be opened. */
    | { kind: "blocked" }
    | { kind: "read-only" | "read-write" | "noexec" }
    /** A throwaway folder in which only the `kept` paths show: the files themselves, or copies. */
    | { kind: "emptied"; kept: Map<string, Cause>; copies?: "deep" | "plain" }
    /** Another path of the host shows there. */
    | { kind: "bound"; source: string }
  );

/** What a sandbox has at a real path. */
export interface Sight {
  /** The host's file, a throwaway copy of it, an empty stand-in, a name that cannot be opened, or nothing. */
  what: "real" | "copy" | "stand-in" | "blocked" | "absent";
  /** The host's file that shows there. */
  source: string;
  /** Why it is what it is. */
  cause?: Cause;
  /** The last mount that made it read-only or writable. */
  mode?: Layer;
  noexec?: Cause;
  /** Whether a symlink there has become the file that it led to. */
  flattened?: boolean;
}

function keptAbove(path: string, kept: Map<string, Cause>): Cause | undefined {
  for (; path !== "/"; path = dirname(path)) if (kept.has(path)) return kept.get(path);
}

/** The file system that a sandbox would have. */
export class FileTree {
  readonly layers: Layer[] = [];
  /** The positions of the layers on each path. */
  #positions = new Map<string, number[]>();
  #listings = new Map<string, Set<string> | undefined>();
  #asked = new Map<string, number>();
  #isRebound = false;
  #assumed = new Map<string, Kind>();
  #kinds = new Map<string, Kind | undefined>();

  /** Lays a mount over the earlier ones. */
  add(layer: Layer): void {
    this.#positions.set(layer.path, [
      ...this.#positions.get(layer.path) ?? [],
      this.layers.push(layer) - 1,
    ]);
    this.#isRebound ||= layer.kind === "bound";
  }

  #layersOver(path: string): Layer[] {
    const found = [...this.#positions.get("/") ?? []];
    for (let end = path.length; end > 1; end = path.lastIndexOf("/", end - 1)) {
      found.push(...this.#positions.get(path.slice(0, end)) ?? []);
    }
    return found.sort((a, b) => a - b).map((position) => this.layers[position]);
  }

  /** Takes a missing path, and the folders that lead to it, to exist. */
  assume(path: string, kind: Kind): void {
    for (; path !== "/" && !this.#hostKind(path); path = dirname(path), kind = "directory") {
      this.#assumed.set(path, kind);
    }
  }

  #listing(folder: string): Set<string> | undefined {
    if (!this.#listings.has(folder)) {
      const names = this.#kinds.has(folder) && !this.#kinds.get(folder)
        ? []
        : attempt(() => readDir(folder));
      this.#listings.set(folder, names && new Set(names));
    }
    return this.#listings.get(folder);
  }

  #namesIn(folder: string): Set<string> | undefined {
    const count = this.#asked.set(folder, (this.#asked.get(folder) ?? 0) + 1).get(folder)!;
    if (count === 2) this.#hostKind(folder);
    return count > 8 || this.#listings.has(folder) ? this.#listing(folder) : undefined;
  }

  #hostKind(path: string): Kind | undefined {
    if (!this.#kinds.has(path)) {
      const slash = path.lastIndexOf("/");
      // Most of a profile's paths are missing from a few folders, and a listing tells that for all of them.
      const names = slash > 0 && path[0] === "/" ? this.#namesIn(path.slice(0, slash)) : undefined;
      const isMissing = names && /[^/.]/.test(path.slice(slash)) &&
        !names.has(path.slice(slash + 1));
      this.#kinds.set(path, isMissing ? undefined : attempt(() => lstat(path))?.kind);
    }
    return this.#kinds.get(path) ?? this.#assumed.get(path);
  }

  /** What is at a path without symlinks. */
  look(path: string): Sight {
    let sight: Sight = { what: "real", source: path };
    for (const layer of this.#layersOver(path)) {
      const { cause } = layer;
      if (layer.kind === "noexec") sight.noexec = cause;
      else if (layer.kind === "read-only" || layer.kind === "read-write") sight.mode = layer;
      else if (layer.kind === "bound") {
        sight = { what: "real", source: layer.source + path.slice(layer.path.length), cause };
      } else if (sight.what === "blocked" || sight.what === "absent") continue;
      else if (layer.kind === "blocked") sight = { ...sight, what: "blocked", cause };
      else if (layer.kind === "emptied") {
        const keeper = keptAbove(path, layer.kept);
        if (keeper && layer.copies) {
          sight = {
            what: "copy",
            source: sight.source,
            cause: keeper,
            flattened: layer.copies === "deep",
          };
        } else if (keeper) sight.cause = typeof keeper === "string" ? sight.cause : keeper;
        else {
          const isOnTheWay = path === layer.path ||
            layer.kept.keys().some((kept) => isWithin(kept, path));
          sight = { what: isOnTheWay ? "stand-in" : "absent", source: path, cause };
        }
      }
    }
    return sight;
  }

  /** Follows a path as the sandbox would. `kind` is undefined if it leads to nothing there. */
  follow(path: string): { path: string; kind: Kind | undefined; sight: Sight } {
    const pending = path.split("/").filter(Boolean);
    let [real, kind, sight] = ["/", "directory" as Kind | undefined, this.look("/")];
    for (let links = 0; pending.length > 0 && kind && sight.what !== "blocked";) {
      const name = pending.shift()!;
      if (name === ".") continue;
      const parent = real;
      real = name === ".." ? dirname(real) : `${real === "/" ? "" : real}/${name}`;
      sight = this.look(real);
      kind = sight.what === "absent" ? undefined : this.#hostKind(sight.source);
      if (kind !== "link" || sight.what === "blocked") continue;
      if (sight.flattened) {
        // The copy was made before the later mounts, from the host's own target.
        real = [real, ...pending.splice(0)].join("/");
        return { path: real, kind: "file", sight: this.look(real) };
      }
      if (++links > 40) return { path: real, kind: undefined, sight };
      const target = readLink(sight.source);
      pending.unshift(...target.split("/").filter(Boolean));
      real = target[0] === "/" ? "/" : parent;
    }
    const isBelowBlock = sight.what === "blocked" && pending.length > 0;
    return { path: [real, ...pending].join("/"), kind: isBelowBlock ? undefined : kind, sight };
  }

  /** The real path of something that exists in the sandbox. */
  real(path: string): string | undefined {
    // Most paths of a profile do not exist, and this is the quick way to know.
    const mayExist = this.#hostKind(path) || this.#assumed.size > 0 && this.#endsAsAssumed(path) ||
      this.#isRebound;
    const found = mayExist && path[0] === "/" ? this.follow(path) : undefined;
    return found?.kind && found.path;
  }

  #endsAsAssumed(path: string): boolean {
    const end = path.slice(path.lastIndexOf("/"));
    return this.#assumed.keys().some((each) => each.endsWith(end));
  }

  /** The names that the host has in a folder of the sandbox. */
  list = (folder: string): string[] => {
    const { kind, sight: { source } } = this.follow(folder);
    const assumed = [...this.#assumed.keys()].filter((path) => dirname(path) === source);
    return kind
      ? [
        ...this.#listing(source) ?? [],
        ...assumed.map((path) => path.slice(path.lastIndexOf("/") + 1)),
      ]
      : [];
  };
}
