// The mounts that firejail makes for a profile, in its order. Each stage sees the tree as the
// earlier ones have left it: a path that one has hidden no longer exists for the next.

import { followLinks } from "../../linux/files.ts";
import { expand, tidy } from "../profile_reader/macros.ts";
import type { Profile } from "../profile_reader/resolve.ts";
import { FileTree } from "./file_tree.ts";
import { Mounter } from "./mounter.ts";
import { mountBase } from "./stages/base.ts";
import { hideDevices } from "./stages/devices.ts";
import { mountFixedBlocks } from "./stages/fixed_blocks.ts";
import { mountPathLines, pathLines } from "./stages/path_lines.ts";
import { mountPrivateFolders } from "./stages/private_folders.ts";
import { mountWhitelists } from "./stages/whitelists.ts";

/** Firejail makes these on the host, before it mounts anything. */
function assumeMadePaths(tree: FileTree, { entries, context: setup }: Profile): void {
  for (const { line: { name, value } } of entries) {
    if (name !== "mkdir" && name !== "mkfile") continue;
    const path = followLinks(tidy(expand(value, setup)));
    tree.assume(path, name === "mkdir" ? "directory" : "file");
  }
}

/** The host's files that a profile's `read-write` lines name, whether its sandbox shows them or not. */
export function readWritePaths(profile: Profile): string[] {
  const ofHost = new Mounter(profile, new FileTree());
  return profile.entries
    .filter(({ line }) => line.name === "read-write")
    .flatMap(({ line }) => ofHost.matches(line.value))
    .flatMap((match) => ofHost.tree.real(match) ?? []);
}

/** The file system of a profile's sandbox. The paths in `assumed` are taken to exist. */
export function buildFileTree(profile: Profile, assumed: readonly string[] = []): FileTree {
  const tree = new FileTree();
  assumeMadePaths(tree, profile);
  for (const path of assumed) tree.assume(followLinks(path), "file");

  const mounter = new Mounter(profile, tree);
  const lines = pathLines(profile, mounter.directives);
  mountBase(mounter);
  mountPrivateFolders(mounter);
  mountFixedBlocks(mounter);
  mountWhitelists(mounter, lines);
  mountPathLines(mounter, lines);
  hideDevices(mounter);
  return tree;
}
