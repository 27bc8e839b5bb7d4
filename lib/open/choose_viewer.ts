import { basename } from "@std/path/posix";
import { Failure, NOT_FOUND, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";
import type { Protocol } from "../shared/display/display.ts";
import type { ShownFile } from "./show_file.ts";
import { sniffTypes } from "../shared/mime_database/sniff.ts";
import { type Entry, loadTable, lookUp, userTablePath, type ViewerTable } from "./viewer_table.ts";
import { canRun, findViewer, protocolAdvice, suits, type Viewer } from "./viewer.ts";

/** A type that the table has a line for. */
interface Listing {
  type: string;
  entry: Entry;
}

/** What is known of a file's type. */
interface FileTypes {
  file: ShownFile;
  /** The types that its names suggest, the likeliest first. */
  byName: string[];
  /** Sought only if no type by name is listed, and found only where `file` is installed. */
  byContent?: string;
  listing?: Listing;
}

/**
 * Among the installed viewers of a table's line: the first that can use the display, and the first
 * before it that cannot. One that needs an X server of its own is the last resort.
 */
export function installedViewers(
  entry: Entry,
  host: Host,
  protocol: Protocol | undefined,
): { usable: Viewer | undefined; unusable: Viewer | undefined } {
  let unusable: Viewer | undefined;
  for (const command of entry.commands) {
    const viewer = findViewer(command, host, protocol);
    if (viewer && suits(viewer.protocols, protocol)) return { usable: viewer, unusable };
    unusable ??= viewer;
  }

  const runsThroughX11 = unusable && canRun(unusable.protocols, protocol);
  if (runsThroughX11) return { usable: unusable, unusable: undefined };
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
  const viewers = new Map<Entry, Viewer>();

  return findTypes(files, table, host, database).map((types) => {
    const { file, listing } = types;
    if (!listing) throw refusal(file, whyUnlisted(types, host));

    const viewer = viewers.get(listing.entry) ?? requireInstalled(file, listing, host, protocol);
    viewers.set(listing.entry, viewer);
    return viewer;
  });
}

function findTypes(
  files: readonly ShownFile[],
  table: ViewerTable,
  host: Host,
  database: MimeDatabase,
): FileTypes[] {
  const found = files.map((file): FileTypes => {
    // A link may have the telling name, as in git-annex.
    const names = new Set([basename(file.path), basename(file.given)]);
    const byName = [...names].flatMap((name) => database.typesOfName(name));
    return { file, byName, listing: firstListed(byName, table, database) };
  });

  // One sandbox reads all the files whose names did not tell.
  const unclear = found.filter(({ listing }) => !listing);
  const sniffed = sniffTypes(unclear.map(({ file }) => file), host) ?? [];
  for (const [index, type] of sniffed.map(database.canonical).entries()) {
    unclear[index].byContent = type;
    unclear[index].listing = firstListed([type], table, database);
  }
  return found;
}

function firstListed(
  types: readonly string[],
  table: ViewerTable,
  database: MimeDatabase,
): Listing | undefined {
  const listings = types.flatMap((type) => {
    const entry = lookUp(table, type, database);
    return entry ? [{ type, entry }] : [];
  });

  // Hundreds of types are kinds of text, and some share a name with another: .ts is also a video.
  return listings.find(({ entry }) => entry.type !== "text/plain") ?? listings[0];
}

function whyUnlisted({ byName, byContent }: FileTypes, host: Host): string {
  if (byContent === "inode/x-empty") return "it is empty";

  const type = byName[0] ?? byContent;
  if (!type || type === "application/octet-stream") {
    const orInstall = byContent ? "" : `, or install "file"`;
    return `its type is unknown; name a viewer with --viewer${orInstall}`;
  }

  const ownTable = userTablePath(host.user.home);
  return `no viewer is set for ${type}; name one with --viewer, or in ${ownTable}`;
}

function requireInstalled(
  file: ShownFile,
  { type, entry }: Listing,
  host: Host,
  protocol: Protocol | undefined,
): Viewer {
  const { usable, unusable } = installedViewers(entry, host, protocol);
  if (usable) return usable;
  if (unusable) {
    throw refusal(file, `its viewer is ${unusable.name}, and ${protocolAdvice(protocol!)}`);
  }

  const names = entry.commands.map(([program]) => program).join(", ");
  const why = `no viewer for ${type} is installed; ${entry.place} names ${names}`;
  throw refusal(file, why, NOT_FOUND);
}

function refusal({ given }: ShownFile, why: string, status?: number): Failure {
  return new Failure(`cannot open ${quote(given)}: ${why}`, status);
}
