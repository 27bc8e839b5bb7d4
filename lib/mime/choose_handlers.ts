// Which viewer each type is registered with: the one that is named, else the one that the type has
// now, else the table's.

import { Failure } from "../failure.ts";
import { realPath } from "../linux/files.ts";
import { environment } from "../linux/self.ts";
import { installedViewers } from "../open/choose_viewer.ts";
import { canRun, findViewer, requireViewer } from "../open/viewer.ts";
import {
  type Entry as TableEntry,
  loadTable,
  lookUp,
  type ViewerTable,
} from "../open/viewer_table.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import { type Entry, entryOfProgram } from "../shared/desktop/entry.ts";
import { refuseOpener } from "../shared/desktop/entry_command.ts";
import { isOurId } from "../shared/desktop/list_edit.ts";
import { openerModel } from "../shared/desktop/openers.ts";
import { findDisplay, type Protocol, type X11Mode } from "../shared/display/display.ts";
import { memoize } from "../shared/desktop/memoize.ts";
import { expandType } from "./expand_type.ts";
import { handlerId, handlerText, viewerOfEntry, viewerOfHandler } from "./handler.ts";

/** What the user asks to register. */
export interface RegisterRequest {
  /** MIME types, extensions and families. */
  types: readonly string[];
  /** Whether to add every type that an installed viewer of the table handles. */
  defaults: boolean;
  /** The program and its arguments. Default: the type's present viewer, else the table's. */
  viewer?: readonly string[];
  x11?: X11Mode;
}

/** An entry to write. Without `text`, it is there already. */
export interface Handler {
  id: string;
  text?: string;
}

/** The three sources of a type's handler. Each gives none for a viewer that cannot run here. */
class HandlerSources {
  #protocol: Protocol | undefined;
  #table: ViewerTable;
  #pick: ReturnType<typeof openerModel>;
  #made = new Map<string, Handler | undefined>();

  constructor(private desktop: Desktop, private x11: X11Mode | undefined) {
    const { host, places, database } = desktop;
    const wantsX11 = x11 !== undefined && x11 !== "none";
    this.#protocol = wantsX11 ? "x11" : findDisplay(undefined, host, environment()).protocol;
    this.#table = loadTable(places.system ? undefined : host.user.home, database);
    this.#pick = openerModel(desktop);
  }

  /** The handler for the viewer that the user has named. */
  named([program, ...args]: readonly string[]): Handler | undefined {
    refuseOpener(program);
    requireViewer(program, this.desktop.host, this.#protocol);

    const isRelativePath = program.includes("/") && !program.startsWith("/");
    return this.#handlerOf([isRelativePath ? realPath(program) : program, ...args]);
  }

  /** The handler for the viewer that opens a type now. */
  present(type: string): Handler | undefined {
    const [spelling] = this.desktop.database.spellings(type);
    const entry = this.#pick("gio", spelling)?.entry ?? this.#pick("xdg-open", type)?.entry;
    if (!entry) return undefined;

    if (isOurId(entry.id)) {
      return this.x11 ? this.#handlerOf(viewerOfHandler(entry)) : { id: entry.id };
    }
    const command = viewerOfEntry(entry, this.desktop.host);
    return command && this.#handlerOf(command, entry);
  }

  /** The handler for the table's viewer of a type. */
  listed(type: string): Handler | undefined {
    const line = lookUp(this.#table, type, this.desktop.database);
    const command = line && this.#usableCommand(line);
    return command && this.#handlerOf(command);
  }

  #usableCommand = memoize((line: TableEntry) => {
    const { host } = this.desktop;
    const { usable } = installedViewers(line, host, this.#protocol);
    return usable &&
      line.commands.find((command) =>
        findViewer(command, host, this.#protocol)?.command[0] === usable.command[0]
      );
  });

  /** `own` is the viewer's own entry, if that is known. */
  #handlerOf([program, ...args]: readonly string[], own?: Entry): Handler | undefined {
    const options = [`--viewer=${program}`, ...args.map((arg) => `--viewer-arg=${arg}`)];
    if (this.x11) options.push(`--x11=${this.x11}`);

    const key = options.join("\0");
    if (!this.#made.has(key)) this.#made.set(key, this.#make(program, options, own));
    return this.#made.get(key);
  }

  #make(program: string, options: string[], own: Entry | undefined): Handler | undefined {
    const { host, pending, places } = this.desktop;
    refuseOpener(program);
    const viewer = findViewer([program], host, this.#protocol);
    if (!viewer) return undefined;

    refuseOpener(realPath(viewer.command[0]));
    if (!canRun(viewer.protocols, this.#protocol)) return undefined;

    const entry = own ?? entryOfProgram(viewer.name, pending, places);
    return { id: handlerId(viewer.name, options), text: handlerText(viewer.name, options, entry) };
  }
}

/** The handler for each type of a request, and the types of its families that have no viewer. */
export function chooseHandlers(
  request: RegisterRequest,
  desktop: Desktop,
): { handlers: Map<string, Handler>; skipped: string[] } {
  const sources = new HandlerSources(desktop, request.x11);
  const named = request.viewer && sources.named(request.viewer);
  const handlers = new Map<string, Handler>();
  const skipped: string[] = [];

  for (const word of request.types) {
    const types = expandType(word, desktop.database);
    for (const type of types) {
      const handler = named ?? sources.present(type) ?? sources.listed(type);
      if (handler) handlers.set(type, handler);
      else skipped.push(type);
    }
    if (!types.some((type) => handlers.has(type))) {
      const why = "no installed viewer is known for it; name one with --viewer";
      throw new Failure(`cannot register ${word}: ${why}`);
    }
  }

  if (request.defaults) {
    for (const type of desktop.database.types()) {
      const listed = sources.listed(type);
      if (listed) handlers.set(type, named ?? sources.present(type) ?? listed);
    }
  }

  if (handlers.size === 0) {
    throw new Failure("cannot register the defaults: no viewer of the table is installed");
  }
  return { handlers, skipped };
}
