// One run's notes, from the pipe that they come on to what they mean.

import { type Descriptor, pipe } from "../../linux/descriptor.ts";
import { NOTES_FD } from "../starter.ts";
import type { Findings } from "./blocked.ts";
import { findDiscarded } from "./discarded.ts";
import { adviseOnFiles } from "./file_advice.ts";
import { type Note, Notes, type PathNote } from "./notes.ts";
import { openTracer, SCRIPT_FD } from "./tracer.ts";
import { isShown, type View } from "./view.ts";

/** How many entries `blocked` has at most. */
const MOST_BLOCKED = 100;

/** A search of a granted tree lists each of its folders, and none of those lacks anything. */
function matters(note: Note, view: View): boolean {
  if (note.kind !== "list") return true;
  return !isShown(note.path, view) && !note.path.startsWith(`${view.workDir}/`);
}

/** Collects what a sandbox notes. */
export class Watch {
  /** What the sandbox has to get, by number. */
  readonly passed = new Map<number, Descriptor>();
  readonly #view: View;
  readonly #notes: Notes;
  readonly #reading: Promise<void>;

  constructor(view: View, handedOver: DisposableStack) {
    this.#view = view;
    this.#notes = new Notes((note) => matters(note, view));

    const { reader, writer } = pipe();
    this.passed.set(NOTES_FD, handedOver.use(writer));
    if (view.policy.explain) this.passed.set(SCRIPT_FD, handedOver.use(openTracer()));
    this.#reading = this.#notes.readFrom(reader);
  }

  /** Waits until the sandbox is gone. Only then is anything looked up outside. */
  async findings(): Promise<Findings> {
    await this.#reading;
    const view = this.#view;
    const notes = this.#notes.all;
    const discarded = findDiscarded(notes, view);
    if (!view.policy.explain) return { discarded };

    // Output that was thrown away is a write that did not get out.
    const lost = discarded.map((name): PathNote => {
      if (name.startsWith("/")) return { kind: "change", path: name };
      return { kind: "write", path: `${view.workDir}/${name}` };
    });
    const tries = notes.filter((note): note is PathNote => "path" in note && note.kind !== "left");
    const files = adviseOnFiles([...tries, ...lost], view);

    const blocked = files.blocked;
    const isComplete = this.#notes.isComplete && files.isComplete && blocked.length <= MOST_BLOCKED;
    return { discarded, blocked: blocked.slice(0, MOST_BLOCKED), blockedTruncated: !isComplete };
  }
}
