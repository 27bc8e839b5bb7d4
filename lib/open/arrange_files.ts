// The last step for the files of one sandbox: their companions are added, and many are gathered.

import { basename, dirname } from "@std/path/posix";
import { Failure } from "../failure.ts";
import { symlink } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import { lstat } from "../linux/stat.ts";
import { STDIN } from "../shared/cli/file_operand.ts";
import { companionFinder } from "./companions.ts";
import { gatherFiles } from "./gather_files.ts";
import { showFile, type ShownFile, type ShowOptions, stageFile } from "./show_file.ts";
import { showFolder } from "./show_folder.ts";

/** What one sandbox shows. */
export interface Arrangement {
  /** What the viewer is handed, in order. */
  files: ShownFile[];
  /** What it only finds beside those. */
  companions: ShownFile[];
}

/** A companion that cannot be shown does not keep its file from opening. */
async function showCompanion(path: string, options: ShowOptions): Promise<ShownFile | undefined> {
  const show = lstat(path)?.kind === "directory" ? showFolder : showFile;
  try {
    return await show({ given: path, path }, { ...options, write: false });
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    options.tell(error.message);
    return undefined;
  }
}

/**
 * Where a file or its companion is staged, a symlink brings the two together. A hard link would be
 * writable beside a file that is, and a copy would be kept as the viewer's work.
 */
async function reunite(
  file: ShownFile,
  companions: readonly ShownFile[],
  options: ShowOptions,
): Promise<ShownFile> {
  const isBeside = ({ path }: ShownFile) => dirname(path) === dirname(file.path);
  if (companions.every(isBeside)) return file;

  const source = { given: file.given, path: file.source };
  const staged = file.folder ? file : await stageFile(source, "its companion is staged", options);
  for (const { path } of companions) {
    attempt(() => symlink(path, `${dirname(staged.path)}/${basename(path)}`), Errno.EEXIST);
  }
  return staged;
}

/** Arranges the files of one sandbox. `withCompanions` is whether its viewer has that rule. */
export async function arrangeFiles(
  files: readonly ShownFile[],
  options: ShowOptions,
  { withCompanions }: { withCompanions: boolean },
): Promise<Arrangement> {
  if (!withCompanions) return { files: gatherFiles(files, options), companions: [] };

  const findCompanions = companionFinder(options.database);
  const pathsByFile = files.map(({ source, contents }) =>
    source === STDIN || contents ? [] : findCompanions(source)
  );
  const shown: ShownFile[] = [];
  for (const path of new Set(pathsByFile.flat())) {
    const companion = await showCompanion(path, options);
    if (companion) shown.push(companion);
  }

  const gathered = gatherFiles([...files, ...shown], options);
  const companions = gathered.splice(files.length);
  const bySource = new Map(companions.map((companion) => [companion.source, companion]));

  const reunited: ShownFile[] = [];
  for (const [index, file] of gathered.entries()) {
    const own = pathsByFile[index].flatMap((path) => bySource.get(path) ?? []);
    reunited.push(await reunite(file, own, options));
  }
  return { files: reunited, companions };
}
