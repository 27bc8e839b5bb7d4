import { isGlob } from "../../../shared/profile_reader/glob.ts";
import type { Profile } from "../../../shared/profile_reader/resolve.ts";
import type { FileTree } from "../../../shared/sandbox_files/file_tree.ts";
import { intendedPath } from "../../../shared/sandbox_files/missing_whitelists.ts";
import { buildFileTree } from "../../../shared/sandbox_files/mounts.ts";

/** The places at which a tree's mounts change what shows. */
function borders({ layers }: FileTree): string[] {
  return layers.flatMap((layer) =>
    layer.kind === "emptied" ? [layer.path, ...layer.kept.keys()] : [layer.path]
  );
}

function shows(tree: FileTree, path: string): boolean {
  const { what, source } = tree.look(path);
  return (what === "real" || what === "copy") && source === path;
}

/** Whether the sandbox of `after` sees a path that is hidden from that of `before`. */
export function reveals(before: Profile, after: Profile): boolean {
  // What a line lets in may be made later.
  const named = after.entries
    .filter(({ line }) => line.name === "noblacklist" || line.name.startsWith("whitelist"))
    .map(({ line }) => intendedPath(line, after.context))
    .filter((path) => path.startsWith("/") && !isGlob(path));

  const [oldTree, newTree] = [buildFileTree(before, named), buildFileTree(after, named)];
  return [...borders(oldTree), ...borders(newTree)]
    .some((path) => shows(newTree, path) && !shows(oldTree, path));
}
