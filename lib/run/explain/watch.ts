// One run's notes, from the pipe that they come on to what they mean.

import { type Descriptor, pipe } from "../../linux/descriptor.ts";
import { actAs } from "../../linux/identity.ts";
import type { HostRefusal } from "../../shared/proxy/gate.ts";
import { SCRIPT_FD } from "../../shared/tracer/tracer.ts";
import { NOTES_FD } from "../starter.ts";
import type { Findings } from "./blocked.ts";
import { findDiscarded } from "./discarded.ts";
import { adviseOnFiles } from "./file_advice.ts";
import { adviseOnHosts } from "./host_advice.ts";
import { type Note, Notes, type PathNote } from "./notes.ts";
import { openTracer } from "./tracer.ts";
import { isShown, pathWords, type View } from "./view.ts";

/** What else is known of a run once it is over. */
interface HowItEnded {
  hasFailed: boolean;
  refusedHosts: readonly HostRefusal[] | undefined;
}

/** How many entries `blocked` has at most. */
const MOST_BLOCKED = 100;

/**
 * A search of a granted tree lists each of its folders, and none of those lacks anything. The fresh
 * folder does, for a command that is told to work on ".".
 */
function matters(note: Note, view: View): boolean {
  if (note.kind !== "list") return true;
  if (note.path === view.workDir) return view.args.some((word) => word === "." || word === "./");
  return !isShown(note.path, view);
}

/** Many programs open their input for writing first, and are content to read it. */
function triesAmong(notes: readonly Note[]): PathNote[] {
  const onPaths = notes.filter((note) => "path" in note);
  const settled = new Set(onPaths.filter(({ kind }) => kind === "settled").map(({ path }) => path));

  return onPaths.filter(({ kind, path }) => {
    if (kind === "change") return !settled.has(path);
    return kind !== "settled" && kind !== "left";
  });
}

/** Output that was thrown away is a write that did not get out. */
function asWrites(discarded: readonly string[], { workDir }: View): PathNote[] {
  return discarded.map((name) => {
    if (name.startsWith("/")) return { kind: "change", path: name };
    return { kind: "write", path: `${workDir}/${name}` };
  });
}

function untriedArguments(tries: readonly PathNote[], { args }: View): PathNote[] {
  const tried = new Set(tries.map(({ path }) => path));
  return pathWords(args)
    .filter((word) => word.startsWith("/") && !tried.has(word))
    .map((path) => ({ kind: "look", path }));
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
  async findings(ending: HowItEnded): Promise<Findings> {
    await this.#reading;
    return actAs(this.#view.user, () => this.#weigh(ending));
  }

  #weigh({ hasFailed, refusedHosts = [] }: HowItEnded): Findings {
    const view = this.#view;
    const notes = this.#notes.all;
    const discarded = findDiscarded(notes, view);
    if (!view.policy.explain) return { discarded };

    const hosts = adviseOnHosts(notes.filter((note) => "port" in note), {
      refusals: refusedHosts,
      policy: view.policy,
      hasFailed,
    });
    const tries = [...triesAmong(notes), ...asWrites(discarded, view)];
    let files = adviseOnFiles(tries, view);

    // A command that a wall has stopped may not have got as far as its arguments.
    const wasStopped = hasFailed && files.blocked.length + hosts.length > 0;
    if (wasStopped) files = adviseOnFiles([...tries, ...untriedArguments(tries, view)], view);

    const blocked = [...files.blocked, ...hosts];
    const isComplete = this.#notes.isComplete && files.isComplete && blocked.length <= MOST_BLOCKED;
    return { discarded, blocked: blocked.slice(0, MOST_BLOCKED), blockedTruncated: !isComplete };
  }
}
