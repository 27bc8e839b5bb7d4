// A sandbox's file system, as the host's with mounts laid over it one after another.

import { dirname } from "@std/path/posix";
import { isWithin, readLink } from "../../linux/files.ts";
import type { Kind } from "../../linux/stat.ts";
import type { Entry } from "../profile_reader/resolve.ts";
import { HostFiles } from "./host_files.ts";

/** A profile's line, or the words for something that firejail does by itself. */
export type Cause = Entry | string;

/** How files are copied into an emptied folder. A deep copy of a link is the file behind it. */
export type Copies = "deep" | "plain";

/** One mount, on a real path. */
export type Layer =
  & { path: string; cause: Cause }
  & (
    /** Nothing there can be opened. */
    | { kind: "blocked" }
    | { kind: "read-only" | "read-write" | "noexec" }
    /** A throwaway folder in which only the `kept` paths show: the files themselves, or copies. */
    | { kind: "emptied"; kept: Map<string, Cause>; copies?: Copies; noexec?: Cause }
    /** Another path of the host shows there. */
    | { kind: "bound"; source: string }
  );

/** What a sandbox has at a real path. */
export interface Sight {
  /**
   * The host's file, a throwaway copy of it, an empty stand-in, a name that cannot be opened, or
   * nothing.
   */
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

/** Where a path leads in a sandbox. */
export interface Destination {
  path: string;
  /** Undefined if there is nothing. */
  kind: Kind | undefined;
  sight: Sight;
}

/** As many links as the kernel follows in one path. */
const MAX_LINKS = 40;

function namesOf(path: string): string[] {
  return path.split("/").filter(Boolean);
}

function step(folder: string, name: string): string {
  if (name === "..") return dirname(folder);
  return folder === "/" ? `/${name}` : `${folder}/${name}`;
}

/** Why a path is kept, by itself or with a folder above it. */
function keeperOf(path: string, kept: Map<string, Cause>): Cause | undefined {
  for (let above = path; above !== "/"; above = dirname(above)) {
    if (kept.has(above)) return kept.get(above);
  }
  return undefined;
}

function throughEmptied(below: Sight, layer: Layer & { kind: "emptied" }, path: string): Sight {
  const keeper = keeperOf(path, layer.kept);
  if (!keeper) {
    const isOnTheWay = path === layer.path ||
      layer.kept.keys().some((kept) => isWithin(kept, path));
    const what = isOnTheWay ? "stand-in" : "absent";
    return { what, source: path, cause: layer.cause, noexec: layer.noexec };
  }

  if (layer.copies) {
    const flattened = layer.copies === "deep";
    return { what: "copy", source: below.source, cause: keeper, flattened };
  }
  // Only a profile's line is worth naming as what lets a path in.
  return typeof keeper === "string" ? below : { ...below, cause: keeper };
}

/** What shows at `path` once `layer` lies over what was there. */
function throughLayer(below: Sight, layer: Layer, path: string): Sight {
  const { cause } = layer;
  const isGone = below.what === "blocked" || below.what === "absent";
  switch (layer.kind) {
    case "noexec":
      return { ...below, noexec: cause };
    case "read-only":
    case "read-write":
      return { ...below, mode: layer };
    case "bound":
      return { what: "real", source: layer.source + path.slice(layer.path.length), cause };
    case "blocked":
      return isGone ? below : { ...below, what: "blocked", cause };
    case "emptied":
      return isGone ? below : throughEmptied(below, layer, path);
  }
}

/** The file system that a sandbox would have. */
export class FileTree {
  readonly layers: Layer[] = [];
  /** The positions of the layers on each path. */
  #positions = new Map<string, number[]>();
  #hasBindMounts = false;
  #host = new HostFiles();

  /** Lays a mount over the earlier ones. */
  add(layer: Layer): void {
    const earlier = this.#positions.get(layer.path) ?? [];
    this.#positions.set(layer.path, [...earlier, this.layers.length]);
    this.layers.push(layer);
    if (layer.kind === "bound") this.#hasBindMounts = true;
  }

  /** Takes a missing path, and the folders that lead to it, to exist. */
  assume(path: string, kind: Kind): void {
    this.#host.assume(path, kind);
  }

  /** What is at a path without symlinks. */
  look(path: string): Sight {
    let sight: Sight = { what: "real", source: path };
    for (const layer of this.#layersOver(path)) sight = throughLayer(sight, layer, path);
    return sight;
  }

  /** Follows a path as the sandbox would. */
  follow(path: string): Destination {
    const pending = namesOf(path);
    let real: string = "/";
    let kind: Kind | undefined = "directory";
    let sight: Sight = this.look("/");
    let links: number = 0;

    while (pending.length > 0 && kind && sight.what !== "blocked") {
      const name = pending.shift()!;
      if (name === ".") continue;
      const parent = real;
      real = step(parent, name);
      sight = this.look(real);
      kind = sight.what === "absent" ? undefined : this.#host.kindOf(sight.source);
      if (kind !== "link" || sight.what === "blocked") continue;

      if (sight.flattened) {
        // The copy was made before the later mounts, from the host's own target.
        const copy = [real, ...pending].join("/");
        return { path: copy, kind: "file", sight: this.look(copy) };
      }

      links++;
      if (links > MAX_LINKS) return { path: real, kind: undefined, sight };
      const target = readLink(sight.source);
      pending.unshift(...namesOf(target));
      real = target.startsWith("/") ? "/" : parent;
    }

    const isBelowBlock = sight.what === "blocked" && pending.length > 0;
    return { path: [real, ...pending].join("/"), kind: isBelowBlock ? undefined : kind, sight };
  }

  /** The real path of something that exists in the sandbox. */
  real(path: string): string | undefined {
    // Most paths of a profile do not exist, and this is the quick way to know.
    const mayExist = this.#host.kindOf(path) || this.#host.mayLeadToAssumed(path) ||
      this.#hasBindMounts;
    if (!mayExist || !path.startsWith("/")) return undefined;

    const found = this.follow(path);
    return found.kind ? found.path : undefined;
  }

  /** The names that the host has in a folder of the sandbox. */
  list = (folder: string): string[] => {
    const { kind, sight } = this.follow(folder);
    return kind ? this.#host.namesIn(sight.source) : [];
  };

  /** The layers on a path and on the folders above it, the earliest first. */
  #layersOver(path: string): Layer[] {
    const positions = [...this.#positions.get("/") ?? []];
    for (let end = path.length; end > 1; end = path.lastIndexOf("/", end - 1)) {
      positions.push(...this.#positions.get(path.slice(0, end)) ?? []);
    }
    return positions.sort((a, b) => a - b).map((position) => this.layers[position]);
  }
}
