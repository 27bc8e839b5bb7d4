import { Failure } from "../failure.ts";
import { realPath } from "../linux/files.ts";
import { environment } from "../linux/self.ts";
import { installedViewers } from "../open/choose_viewer.ts";
import { findDisplay, type X11Mode } from "../shared/display/display.ts";
import { type Entry as TableEntry, loadTable, lookUp } from "../open/viewer_table.ts";
import { findViewer, requireViewer, suits } from "../open/viewer.ts";
import { type Entry, entryOfProgram } from "../shared/desktop/entry.ts";
import { handlerId, handlerText, viewerOfEntry } from "./handler.ts";
import { isOurId } from "../shared/desktop/list_edit.ts";
import { openerModel } from "../shared/desktop/openers.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import { refuseOpener } from "../shared/desktop/entry_command.ts";
import { expandType } from "./expand_type.ts";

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

/** The handler for each type of a request, and the types of its families that have no viewer. */
export function chooseHandlers(
  request: RegisterRequest,
  { host, places, pending, database }: Desktop,
): { handlers: Map<string, Handler>; skipped: string[] } {
  const protocol = request.x11 && request.x11 !== "none"
    ? "x11"
    : findDisplay(undefined, host, environment()).protocol;
  const table = loadTable(places.system ? undefined : host.user.home, database);
  const pick = openerModel(pending, places, database);

  const made = new Map<string, Handler | undefined>();
  function handlerOf([program, ...args]: readonly string[], own?: Entry): Handler | undefined {
    const options = [`--viewer=${program}`, ...args.map((arg) => `--viewer-arg=${arg}`)];
    if (request.x11) options.push(`--x11=${request.x11}`);
    const key = options.join("\0");
    if (made.has(key)) return made.get(key);
    refuseOpener(program);
    const viewer = findViewer([program], host, protocol);
    if (viewer) refuseOpener(realPath(viewer.command[0]));
    const usable = viewer && suits(viewer.protocols, protocol) ? viewer : undefined;
    const text = usable &&
      handlerText(usable.name, options, own ?? entryOfProgram(usable.name, pending, places));
    return made.set(key, usable && { id: handlerId(usable.name, options), text }).get(key);
  }
  function present(type: string): Handler | undefined {
    const entry = pick("gio", database.spellings(type)[0])?.entry ?? pick("xdg-open", type)?.entry;
    if (!entry) return undefined;
    if (!isOurId(entry.id)) return handlerOf(viewerOfEntry(entry, host) ?? [""], entry);
    const value = (name: string) =>
      entry.exec.filter((word) => word.startsWith(name)).map((word) =>
        word.slice(name.length).replaceAll("%%", "%")
      );
    return request.x11
      ? handlerOf([...value("--viewer="), ...value("--viewer-arg=")])
      : { id: entry.id };
  }
  const commands = new Map<TableEntry, string[] | undefined>();
  function listed(type: string): Handler | undefined {
    const line = lookUp(table, type, database);
    if (line && !commands.has(line)) {
      commands.set(
        line,
        line.commands.find((each) =>
          installedViewers({ ...line, commands: [each] }, host, protocol).usable
        ),
      );
    }
    return line && commands.get(line) && handlerOf(commands.get(line)!);
  }

  let named: Handler | undefined;
  if (request.viewer) {
    const [program, ...args] = request.viewer;
    refuseOpener(program);
    requireViewer(program, host, protocol);
    named = handlerOf([/^[^/]*$|^\//.test(program) ? program : realPath(program), ...args]);
  }
  const handlers = new Map<string, Handler>();
  const skipped = [];
  for (const word of request.types) {
    const types = expandType(word, database);
    for (const type of types) {
      const handler = named ?? present(type) ?? listed(type);
      if (handler) handlers.set(type, handler);
      else skipped.push(type);
    }
    if (!types.some((type) => handlers.has(type))) {
      throw new Failure(
        `cannot register ${word}: no installed viewer is known for it; name one with --viewer`,
      );
    }
  }
  for (const type of request.defaults ? database.types() : []) {
    const fallback = listed(type);
    if (fallback) handlers.set(type, named ?? present(type) ?? fallback);
  }
  if (handlers.size === 0) {
    throw new Failure("cannot register the defaults: no viewer of the table is installed");
  }
  return { handlers, skipped };
}
