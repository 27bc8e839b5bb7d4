// Which viewer a folder is for, and which path in it that viewer is handed.

import { basename, dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import type { ViewerChooser } from "./choose_viewer.ts";
import { isSubtitle } from "./companions.ts";
import type { ShownFile } from "./show_file.ts";
import type { Viewer } from "./viewer.ts";

/** A file of the folder, and the viewer that its name calls for. */
interface Fitting {
  path: string;
  viewer: Viewer;
}

/** So many files tell what a folder is for. */
const SAMPLE_SIZE = 1000;

const NUMBER = /\d+/g;
const isHidden = (path: string) => path.includes("/.");

/** Orders as file managers do: whatever the case, and "2" before "10". */
function sortKey(path: string): string {
  return path.toLowerCase().replace(NUMBER, (digits) => digits.padStart(20, "0"));
}

/** The files that have a viewer, in the topmost folder that has any, in order. */
function fittingFiles({ path, contents = [] }: ShownFile, chooser: ViewerChooser): Fitting[] {
  const candidates = contents.filter((file) => !isHidden(file) && !isSubtitle(file));

  const fitting: Fitting[] = [];
  for (const file of candidates.slice(0, SAMPLE_SIZE)) {
    if (fitting.length > 0 && dirname(path + file) !== dirname(fitting[0].path)) break;

    const viewer = chooser.forName(basename(file));
    if (viewer) fitting.push({ path: path + file, viewer });
  }
  return fitting.sort((a, b) => sortKey(a.path) < sortKey(b.path) ? -1 : 1);
}

/** The first file of the viewer that most of them are for. */
function firstOfCommonest(fitting: readonly Fitting[]): Fitting | undefined {
  const groups = Map.groupBy(fitting, ({ viewer }) => viewer.name);
  return [...groups.values()].sort((a, b) => b.length - a.length).at(0)?.[0];
}

/** The viewer for what a folder holds, and the folder with the path that this viewer can use. */
export function viewFolder(
  folder: ShownFile,
  chooser: ViewerChooser,
): { file: ShownFile; viewer: Viewer } {
  const first = firstOfCommonest(fittingFiles(folder, chooser));
  if (!first) {
    const why = "it holds no file that has a viewer; name one with --viewer";
    throw new Failure(`cannot open ${quote(folder.given)}: ${why}`);
  }

  // The other viewers find the next picture by themselves, or have no use for a folder.
  const path = first.viewer.traits.takesFolder ? dirname(first.path) : first.path;
  return { file: { ...folder, path }, viewer: first.viewer };
}

/** The folder with the path that a named viewer can use. An unknown program gets what was named. */
export function viewFolderIn(viewer: Viewer, folder: ShownFile, chooser: ViewerChooser): ShownFile {
  if (viewer.isGeneric || viewer.traits.takesFolder) return folder;

  const fitting = fittingFiles(folder, chooser);
  const own = fitting.find(({ path }) => chooser.lists(viewer, basename(path)));
  return { ...folder, path: (own ?? firstOfCommonest(fitting) ?? folder).path };
}
