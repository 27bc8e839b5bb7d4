import type { Protocol } from "../shared/display/display.ts";
import { ViewerChooser } from "./choose_viewer.ts";
import { viewFolder, viewFolderIn } from "./folder_view.ts";
import { gatherFiles } from "./gather_files.ts";
import { type FileGroup, groupFiles } from "./group_files.ts";
import type { ShownFile, ShowOptions } from "./show_file.ts";
import type { Viewer } from "./viewer.ts";

const isFolder = ({ contents }: ShownFile) => contents !== undefined;

/** Gives each file and folder its viewer, the named one if any, and groups them by sandbox. */
export function assignViewers(
  shown: readonly ShownFile[],
  { named, protocol }: { named: Viewer | undefined; protocol: Protocol | undefined },
  options: ShowOptions,
): FileGroup[] {
  const makeChooser = () => new ViewerChooser(options.host, protocol, options.database);
  if (named) {
    const files = shown.map((file) =>
      isFolder(file) ? viewFolderIn(named, file, makeChooser()) : file
    );
    return groupFiles(files, files.map(() => named));
  }

  const chooser = makeChooser();
  const plain = shown.filter((file) => !isFolder(file));
  const viewers = chooser.forFiles(plain, (files) => gatherFiles(files, options));
  const views = shown.map((file) =>
    isFolder(file) ? viewFolder(file, chooser) : { file, viewer: viewers.shift()! }
  );
  return groupFiles(views.map(({ file }) => file), views.map(({ viewer }) => viewer));
}
