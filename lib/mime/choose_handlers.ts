// Which viewer each type is registered with: the one that is named, else the one that the type has
// now, else the table's.

import { Failure } from "../failure.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import type { Entry } from "../shared/desktop/entry.ts";
import { items } from "../shared/desktop/key_file.ts";
import { isOurId } from "../shared/desktop/list_edit.ts";
import { memoize } from "../shared/desktop/memoize.ts";
import type { X11Mode } from "../shared/display/display.ts";
import { chooseDoors, type DoorRequest } from "./doors.ts";
import { expandType } from "./expand_type.ts";
import { type Handler, registrationOf } from "./handler.ts";
import { type Candidate, HandlerSources } from "./handler_sources.ts";

/** What the user asks to register. */
export interface RegisterRequest extends DoorRequest {
  /** MIME types, extensions and families. */
  types: readonly string[];
  /** Whether to add the types that an installed viewer of the table handles. */
  defaults: boolean;
  /** The program and its arguments. Default: the type's present viewer, else the table's. */
  viewer?: readonly string[];
  x11?: X11Mode;
}

/** What `register` is to do, by type. */
export interface Choices {
  handlers: Map<string, Handler>;
  /** The present handlers that cannot be kept. */
  replaced: Map<string, { id: string; why: string }>;
  /** The types that were registered before, and start from the doors that they had. */
  earlier: Set<string>;
  /** The types of a family that have no viewer. */
  skipped: string[];
  /** The types that `--defaults` leaves to editors and browsers. */
  spared: string[];
}

/**
 * The table's lines that `--defaults` passes over. A sandboxed editor could not save the user's own
 * notes and scripts, and the handler of pages is what much software takes for the browser.
 */
const SPARED_LINES = ["text/plain", "text/*", "text/html", "application/xhtml+xml"];

class Chooser {
  readonly choices: Choices = {
    handlers: new Map(),
    replaced: new Map(),
    earlier: new Set(),
    skipped: [],
    spared: [],
  };
  #sources: HandlerSources;
  #named: Candidate | undefined;

  constructor(private request: RegisterRequest, private desktop: Desktop) {
    this.#sources = new HandlerSources(desktop, request.x11);
    this.#named = request.viewer && this.#sources.named(request.viewer);
  }

  /** Chooses for the types that a word of the command line stands for. */
  addWord(word: string): void {
    const { handlers, skipped } = this.choices;
    const types = expandType(word, this.desktop.database);
    for (const type of types) this.#add(type);

    const lacking = types.filter((type) => !handlers.has(type));
    skipped.push(...lacking);
    if (lacking.length < types.length) return;

    const unfit = this.choices.replaced.get(types[0]);
    const why = unfit
      ? `${unfit.id} cannot run in the sandbox, as ${unfit.why}, and no installed viewer is known`
      : "no installed viewer is known for it";
    throw new Failure(`cannot register ${word}: ${why}; name one with --viewer`);
  }

  /** Chooses for the types of the table. */
  addDefaults(): void {
    const { handlers, spared } = this.choices;
    for (const type of this.desktop.database.types()) {
      if (handlers.has(type) || !this.#sources.listed(type)) continue;

      const line = this.#sources.lineOf(type)!;
      if (SPARED_LINES.includes(line.type)) spared.push(type);
      else if (!this.#isOthersFormat(type, line.type)) this.#add(type);
    }
  }

  /** Whether a type is listed only as a kind of another, and has a program of its own: a .jar. */
  #isOthersFormat(type: string, listedType: string): boolean {
    if (listedType === type || listedType.endsWith("/*")) return false;

    const entry = this.#sources.presentEntry(type);
    if (!entry || isOurId(entry.id)) return false;
    const present = this.#sources.viewerOf(entry);
    return typeof present === "string" || present.viewer.isGeneric;
  }

  #add(type: string): void {
    const entry = this.#sources.presentEntry(type);
    const candidate = this.#named ?? this.#present(type, entry) ?? this.#sources.listed(type);
    if (!candidate) return;

    // An entry of ours also answers for the kinds of its types, which are not registered by that.
    const [spelling] = this.desktop.database.spellings(type);
    const isEarlier = entry && isOurId(entry.id) &&
      items(entry.keys.get("MimeType")).includes(spelling);
    if (isEarlier && !this.request.strict) this.choices.earlier.add(type);

    const doors = this.#doorsAfter(isEarlier ? entry : undefined);
    this.choices.handlers.set(type, this.#sources.handlerOf(candidate, doors));
  }

  #doorsAfter = memoize((earlier: Entry | undefined) =>
    chooseDoors(this.request, earlier && registrationOf(earlier).doors)
  );

  #present(type: string, entry: Entry | undefined): Candidate | undefined {
    if (!entry) return undefined;
    const found = this.#sources.viewerOf(entry);
    if (typeof found !== "string") return found;

    this.choices.replaced.set(type, { id: entry.id, why: found });
    return undefined;
  }
}

/** The handler for each type of a request, and what the user has to be told of that. */
export function chooseHandlers(request: RegisterRequest, desktop: Desktop): Choices {
  const chooser = new Chooser(request, desktop);
  for (const word of request.types) chooser.addWord(word);
  if (request.defaults) chooser.addDefaults();

  if (chooser.choices.handlers.size === 0) {
    throw new Failure("cannot register the defaults: no viewer of the table is installed");
  }
  return chooser.choices;
}
