import type { ShownFile } from "./show_file.ts";
import type { Viewer } from "./viewer.ts";

/** The files of one sandbox, and the viewer that shows them. */
export interface FileGroup {
  viewer: Viewer;
  files: ShownFile[];
}

/**
 * One group for each viewer, or for each file where the viewer takes only one. `viewers` has the
 * viewer of each file.
 */
export function groupFiles(files: readonly ShownFile[], viewers: readonly Viewer[]): FileGroup[] {
  const groups = new Map<ShownFile | string, FileGroup>();

  for (const [index, file] of files.entries()) {
    const viewer = viewers[index];
    const key = viewer.traits.oneFile ? file : viewer.command.join("\0");
    const group = groups.get(key) ?? { viewer, files: [] };
    group.files.push(file);
    groups.set(key, group);
  }
  return [...groups.values()];
}
