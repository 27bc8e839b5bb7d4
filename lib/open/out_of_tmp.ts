// A dialog starts in the opened file's folder, so the walls keep that folder read-only. For a viewer
// with a /tmp of its own that must not be /tmp itself, and a file from there is staged.

import { dirname } from "@std/path/posix";
import { stat } from "../linux/stat.ts";
import { type ShownFile, type ShowOptions, stageFile } from "./show_file.ts";
import type { Viewer } from "./viewer.ts";

const WHY = "the viewer has a /tmp of its own";

const liesInTmp = (path: string) => dirname(path) === "/tmp" && stat(path)?.kind === "file";

/** The files as that viewer can be given them, and the options for showing it any more. */
export async function outOfTmp(
  { traits }: Viewer,
  files: readonly ShownFile[],
  options: ShowOptions,
): Promise<{ files: readonly ShownFile[]; options: ShowOptions }> {
  if (!traits.privateTmp) return { files, options };

  const moved: ShownFile[] = [];
  for (const file of files) {
    moved.push(liesInTmp(file.path) ? await stageFile(file, WHY, options) : file);
  }

  const findGrant = (path: string) => liesInTmp(path) ? { refusal: WHY } : options.findGrant(path);
  return { files: moved, options: { ...options, findGrant } };
}
