import { basename } from "@std/path/posix";
import { Failure, NOT_FOUND, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";
import type { Protocol } from "../shared/display/display.ts";
import type { ShownFile } from "./show_file.ts";
import { sniffTypes } from "../shared/mime_database/sniff.ts";
import { type Entry, loadTable, lookUp, userTablePath } from "./viewer_table.ts";
import { findViewer, protocolAdvice, suits, type Viewer } from "./viewer.ts";

/** The viewers of a table's line that are installed, and the first of them that can use the display. */
export function installedViewers(
  entry: Entry,
  host: Host,
  protocol: Protocol | undefined,
): { usable: Viewer | undefined; unusable: Viewer | undefined } {
  let unusable;
  for (const command of entry.commands) {
    const viewer = findViewer(command, host, protocol);
    if (viewer && suits(viewer.protocols, protocol)) return { usable: viewer, unusable };
    unusable ??= viewer;
  }
  return { usable: undefined, unusable };
}

/** Picks each file's viewer from the table: by its name, and failing that by its content. */
export function chooseViewers(
  files: readonly ShownFile[],
  host: Host,
  protocol: Protocol | undefined,
  database: MimeDatabase,
): Viewer[] {
  const table = loadTable(host.user.home, database);
  const firstListed = (types: readonly string[]) =>
    types.map((type) => ({ type, entry: lookUp(table, type, database) })).find(({ entry }) =>
      entry
    );
  // A link may have the telling name, as in git-annex.
  const named = files.map(({ path, given }) =>
    [...new Set([basename(path), basename(given)])].flatMap((name) => database.typesOfName(name))
  );
  const byName = named.map(firstListed);
  const unclear = files.filter((_, index) => !byName[index]);
  const sniffed = sniffTypes(unclear, host)?.map(database.canonical);

  const viewers = new Map<Entry, Viewer>();
  return files.map((file, index) => {
    const refuse = (why: string, status?: number) =>
      new Failure(`cannot open ${quote(file.given)}: ${why}`, status);
    const content = sniffed?.[unclear.indexOf(file)];
    const { type, entry } = byName[index] ?? firstListed(content ? [content] : []) ?? {};
    if (!entry) {
      const seen = named[index][0] ?? content;
      if (content === "inode/x-empty") throw refuse("it is empty");
      if (!seen || seen === "application/octet-stream") {
        throw refuse(
          `its type is unknown; name a viewer with --viewer${sniffed ? "" : `, or install "file"`}`,
        );
      }
      throw refuse(
        `no viewer is set for ${seen}; name one with --viewer, or in ${
          userTablePath(host.user.home)
        }`,
      );
    }
    if (!viewers.has(entry)) {
      const { usable, unusable } = installedViewers(entry, host, protocol);
      if (!usable && unusable) {
        throw refuse(`its viewer is ${unusable.name}, and ${protocolAdvice(protocol!)}`);
      }
      const names = entry.commands.map(([program]) => program).join(", ");
      if (!usable) {
        throw refuse(
          `no viewer for ${type} is installed; ${entry.place} names ${names}`,
          NOT_FOUND,
        );
      }
      viewers.set(entry, usable);
    }
    return viewers.get(entry)!;
  });
}
