// Where a type's viewer can come from, and the entry that runs it.

import { basename } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { realPath } from "../linux/files.ts";
import { environment } from "../linux/self.ts";
import { askedProtocols } from "../open/asked_protocols.ts";
import { installedViewers } from "../open/choose_viewer.ts";
import { canRun, findViewer, requireViewer, suits, type Viewer } from "../open/viewer.ts";
import { type Entry as TableLine, loadTable, lookUp } from "../open/viewer_table.ts";
import { variablesOf } from "../shared/cli/variables.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import { type Entry, entryOfProgram, readEntry } from "../shared/desktop/entry.ts";
import { refuseOpener } from "../shared/desktop/entry_command.ts";
import { commandOfEntry, needsOwnProfile } from "../shared/desktop/entry_viewer.ts";
import { isOurId } from "../shared/desktop/list_edit.ts";
import { memoize } from "../shared/desktop/memoize.ts";
import { openerModel } from "../shared/desktop/openers.ts";
import { findDisplay, type Protocol, type X11Mode } from "../shared/display/display.ts";
import type { Doors } from "./doors.ts";
import {
  type Handler,
  handlerId,
  handlerText,
  optionsOf,
  registrationOf,
  type ViewerCommand,
} from "./handler.ts";
import { linksOnlyX11 } from "./links_x11.ts";

/** This gets a viewer an X server of its own on Wayland. Unlike `--x11`, it does no harm on X11. */
const NO_WAYLAND = "WAYLAND_DISPLAY=";

/** A viewer that can run in the sandbox on this display. */
export interface Candidate {
  command: ViewerCommand;
  viewer: Viewer;
  /** The entry that it was found in. */
  entry?: Entry;
}

/** The sources of a type's viewer: the command line, the type's present handler, and the table. */
export class HandlerSources {
  #sessionProtocol: Protocol | undefined;
  #table: ReturnType<typeof loadTable>;
  #pick: ReturnType<typeof openerModel>;
  #handlers = new Map<string, Handler>();

  constructor(private desktop: Desktop, private x11: X11Mode | undefined) {
    const { host, places, database } = desktop;
    this.#sessionProtocol = findDisplay(undefined, host, environment()).protocol;
    this.#table = loadTable(places.system ? undefined : host.user.home, database);
    this.#pick = openerModel(desktop);
  }

  /** The viewer that the user has named. Throws if it cannot run. */
  named([given, ...args]: readonly string[]): Candidate {
    refuseOpener(given);
    requireViewer(given, this.desktop.host, this.#protocolFor(this.x11));

    const isRelativePath = given.includes("/") && !given.startsWith("/");
    const program = isRelativePath ? realPath(given) : given;
    const found = this.#tryViewer({ program, args, variables: [] });
    if (typeof found === "string") throw new Failure(`cannot use ${quote(given)}: ${found}`);
    return found;
  }

  /** The entry that opens a type now. */
  presentEntry(type: string): Entry | undefined {
    const [spelling] = this.desktop.database.spellings(type);
    return this.#pick("gio", spelling)?.entry ?? this.#pick("xdg-open", type)?.entry;
  }

  /** The viewer of such an entry, or why it cannot be kept. */
  viewerOf = memoize((entry: Entry): Candidate | string => {
    const command = this.#commandOf(entry);
    const found = typeof command === "string" ? command : this.#tryViewer(command);
    if (typeof found === "string") return found;

    const lacksProfile = found.viewer.isGeneric && needsOwnProfile(entry);
    return lacksProfile ? "it does not start without a profile folder" : { ...found, entry };
  });

  /** The table's line for a type. */
  lineOf = memoize((type: string) => lookUp(this.#table, type, this.desktop.database));

  /** The table's viewer of a type. */
  listed(type: string): Candidate | undefined {
    const line = this.lineOf(type);
    return line && this.#firstUsable(line);
  }

  /** The entry that runs a viewer with these doors. */
  handlerOf(candidate: Candidate, doors: Doors): Handler {
    const key = optionsOf({ ...candidate.command, doors }).join("\0");
    if (!this.#handlers.has(key)) this.#handlers.set(key, this.#makeHandler(candidate, doors));
    return this.#handlers.get(key)!;
  }

  #makeHandler({ command, viewer, entry }: Candidate, doors: Doors): Handler {
    const { pending, places } = this.desktop;
    const registration = { ...command, doors };
    const id = handlerId(viewer.name, registration, (id) => readEntry(id, pending, places));
    const handler = { id, registration, isKnown: viewer.protocols !== undefined };
    if (entry?.id === id) return handler;

    const isOwnEntry = entry && !isOurId(entry.id);
    const own = isOwnEntry ? entry : entryOfProgram(basename(command.program), pending, places);
    return { ...handler, text: handlerText(viewer.name, optionsOf(registration), own) };
  }

  #commandOf(entry: Entry): ViewerCommand | string {
    if (isOurId(entry.id)) return registrationOf(entry);

    const found = commandOfEntry(entry, this.desktop.host);
    if (typeof found === "string") return found;
    const { command: [program, ...args], variables } = found;
    return { program, args, variables };
  }

  /** The table may list a mail program that has no profile. That is passed over. */
  #firstUsable: (line: TableLine) => Candidate | undefined = memoize((line) => {
    const { host, pending, places } = this.desktop;
    const protocol = this.#protocolFor(this.x11);
    const { usable } = installedViewers(line, host, protocol);
    if (!usable) return undefined;

    const isUsable = (command: string[]) =>
      findViewer(command, host, protocol)?.command[0] === usable.command[0];
    const command = line.commands.find(isUsable)!;
    const [program, ...args] = command;
    const found = this.#tryViewer({ program, args, variables: [] });

    const own = usable.isGeneric ? entryOfProgram(usable.name, pending, places) : undefined;
    if (typeof found !== "string" && !(own && needsOwnProfile(own))) return found;
    return this.#firstUsable({
      ...line,
      commands: line.commands.filter((each) => each !== command),
    });
  });

  #protocolFor(x11: X11Mode | undefined): Protocol | undefined {
    const wantsX11 = x11 !== undefined && x11 !== "none";
    return wantsX11 ? "x11" : this.#sessionProtocol;
  }

  #tryViewer(given: ViewerCommand): Candidate | string {
    const command = { ...given, x11: this.x11 ?? given.x11 };
    const protocol = this.#protocolFor(command.x11);

    refuseOpener(command.program);
    const viewer = findViewer([command.program], this.desktop.host, protocol);
    if (!viewer) return "it is not installed";
    refuseOpener(realPath(viewer.command[0]));

    const protocolsOf = () => askedProtocols(viewer, variablesOf(command.variables));
    const isUnknownOnWayland = protocol === "wayland" && protocolsOf() === undefined;
    if (isUnknownOnWayland && linksOnlyX11(viewer.command[0])) {
      command.variables = [...command.variables, NO_WAYLAND];
    }

    const fits = command.x11 === "none" ? suits : canRun;
    if (fits(protocolsOf(), protocol)) return { command, viewer };
    return protocol === "wayland" ? "it needs X11, and can get no Xwayland" : "it needs Wayland";
  }
}
