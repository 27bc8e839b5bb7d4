import { basename } from "@std/path/posix";
import { Failure, NOT_FOUND, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";
import type { Protocol } from "../shared/display/display.ts";
import { memoize } from "../shared/desktop/memoize.ts";
import { preferredLines, type Trust } from "./preferred_viewer.ts";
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

/** Picks viewers: by the user's table, then by the user's defaults, then by the other tables. */
export class ViewerChooser {
  #table: ViewerTable;
  #lineFor: (type: string) => Entry | undefined;
  #installed = memoize((line: Entry) => installedViewers(line, this.host, this.protocol));

  constructor(
    private host: Host,
    private protocol: Protocol | undefined,
    private database: MimeDatabase,
    trust: Trust = {},
  ) {
    const usable = (line: Entry) => this.#installed(line).usable;
    const preferred = preferredLines({ host, usable, ...trust });
    this.#table = loadTable(host.user.home, database);
    this.#lineFor = memoize((type: string) => lookUp(this.#table, type, database, preferred));
  }

  /** The viewer for the first of these types that has a line; undefined if none can be used. */
  forTypes(types: readonly string[]): Viewer | undefined {
    const listing = this.#firstListed(types);
    return listing && this.#installed(listing.entry).usable;
  }

  /** The viewer that a file's name calls for. */
  forName(name: string): Viewer | undefined {
    return this.forTypes(this.database.typesOfName(name));
  }

  /** Whether the tables name that viewer for a file of that name. */
  lists(viewer: Viewer, name: string): boolean {
    return this.database.typesOfName(name).some((type) =>
      lookUp(this.#table, type, this.database)?.commands.some(([program]) =>
        program === viewer.name
      )
    );
  }

  /**
   * Each file's viewer: by its name, and failing that by its content. Throws if one has none.
   * `gather` makes many files cheap to show to a sandbox.
   */
  forFiles(files: readonly ShownFile[], gather: (files: ShownFile[]) => ShownFile[]): Viewer[] {
    const found = files.map((file) => this.#typesByName(file));

    // One sandbox reads all the files whose names did not tell.
    const unclear = found.filter(({ listing }) => !listing);
    const sniffed = sniffTypes(gather(unclear.map(({ file }) => file)), this.host) ?? [];
    for (const [index, type] of sniffed.map(this.database.canonical).entries()) {
      unclear[index].byContent = type;
      unclear[index].listing = this.#firstListed([type]);
    }

    return found.map((types) => {
      if (!types.listing) throw refusal(types.file, whyUnlisted(types, this.host));
      return this.#requireInstalled(types.file, types.listing);
    });
  }

  #typesByName(file: ShownFile): FileTypes {
    // A link may have the telling name, as in git-annex.
    const names = new Set([basename(file.path), basename(file.given)]);
    const byName = [...names].flatMap((name) => this.database.typesOfName(name));
    return { file, byName, listing: this.#firstListed(byName) };
  }

  #firstListed(types: readonly string[]): Listing | undefined {
    let asText: Listing | undefined;
    for (const type of types) {
      const entry = this.#lineFor(type);
      // Hundreds of types are kinds of text, and some share a name with another: .ts is also a video.
      if (entry?.type === "text/plain") asText ??= { type, entry };
      else if (entry) return { type, entry };
    }
    return asText;
  }

  #requireInstalled(file: ShownFile, { type, entry }: Listing): Viewer {
    const { usable, unusable } = this.#installed(entry);
    if (usable) return usable;
    if (unusable) {
      throw refusal(file, `its viewer is ${unusable.name}, and ${protocolAdvice(this.protocol!)}`);
    }

    const names = entry.commands.map(([program]) => program).join(", ");
    const why = `no viewer for ${type} is installed; ${entry.place} names ${names}`;
    throw refusal(file, why, NOT_FOUND);
  }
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

function refusal({ given }: ShownFile, why: string, status?: number): Failure {
  return new Failure(`cannot open ${quote(given)}: ${why}`, status);
}
