// The viewer that the user has made a type's default, with firedoor-mime or in the desktop's
// settings. Only the program and its arguments are taken: no door, no display and no `--write`.
//
// This runs at every plain start. So it reads the lists of defaults and one entry, and leaves the
// caches of all installed programs to the full model in shared/desktop/openers.ts.

import { basename } from "@std/path/posix";
import type { Host } from "../firejail/host.ts";
import { realPath } from "../linux/files.ts";
import { environment } from "../linux/self.ts";
import { type Entry, isInstalled, readEntry } from "../shared/desktop/entry.ts";
import { isOpener } from "../shared/desktop/entry_command.ts";
import {
  commandOfEntry,
  needsOwnProfile,
  viewerOfHandler,
} from "../shared/desktop/entry_viewer.ts";
import { items, parseKeyFile, sectionOf } from "../shared/desktop/key_file.ts";
import { PendingFiles } from "../shared/desktop/pending_files.ts";
import { findPlaces, type Places } from "../shared/desktop/places.ts";
import type { Viewer } from "./viewer.ts";
import type { Entry as TableEntry } from "./viewer_table.ts";

const REGEXP_SYMBOL = /[^\w/-]/g;

/** What counts, where some of the desktop may be somebody else's doing. */
export interface Trust {
  /** The lists and entries. Default: as they are. */
  files?: PendingFiles;
  /** Whether a program does not count. Default: all do. */
  isPlanted?(program: string): boolean;
}

/** What the search for a default goes by. */
export interface Preference extends Trust {
  host: Host;
  /** The viewer of a line, if it is installed and can use the display. */
  usable(line: TableEntry): Viewer | undefined;
}

/** The lists that the user or the administrator has written, the strongest first. */
function defaultLists({ configDirs, appDirs, desktops }: Places): string[] {
  const names = [...desktops.map((desktop) => `${desktop}-mimeapps.list`), "mimeapps.list"];
  const folders = [...configDirs, appDirs[0]];
  return folders.flatMap((folder) => names.map((name) => `${folder}/${name}`));
}

/** The ids of a type's defaults in a list. Of its hundreds of lines, only a few are parsed. */
export function defaultIds(list: string, type: string): string[] {
  const key = type.replace(REGEXP_SYMBOL, "\\$&");
  const headerOrPair = new RegExp(`^[ \\t]*(?:\\[|${key}[ \\t]*=).*`, "gim");

  const lines = parseKeyFile(list.match(headerOrPair)?.join("\n") ?? "");
  return [...sectionOf(lines, "Default Applications").values()].flatMap(items);
}

function commandOf(entry: Entry, host: Host): string[] | undefined {
  if (basename(entry.exec[0]) !== "firedoor-open") {
    const found = commandOfEntry(entry, host);
    return typeof found === "string" ? undefined : found.command;
  }

  const namesViewer = entry.exec.some((word) => word.startsWith("--viewer="));
  return namesViewer ? viewerOfHandler(entry) : undefined;
}

/** Returns a function that gives a type's default as a line of the table, if it can be used. */
export function preferredLines(
  { host, usable, isPlanted, files = new PendingFiles() }: Preference,
): (type: string) => TableEntry | undefined {
  const places = findPlaces(host.user.home, environment());

  function lineOf(id: string, type: string): TableEntry | undefined {
    const entry = readEntry(id, files, places);
    if (!entry || !isInstalled(entry)) return undefined;
    // Paths are absolute, and `--viewer-arg` must not come after the end of the options.
    const command = commandOf(entry, host)?.filter((word) => word !== "--");
    if (!command?.length) return undefined;

    const line = { type, commands: [command], place: entry.path };
    const viewer = usable(line);
    if (!viewer || (viewer.isGeneric && needsOwnProfile(entry))) return undefined;

    const [program] = viewer.command;
    const leadsBack = isOpener(command[0]) || isOpener(realPath(program));
    return leadsBack || isPlanted?.(program) ? undefined : line;
  }

  return (type) => {
    for (const list of defaultLists(places)) {
      for (const id of defaultIds(files.read(list) ?? "", type)) {
        const line = lineOf(id, type);
        if (line) return line;
      }
    }
    return undefined;
  };
}
