// What the tracer and the starter write down in the sandbox. The command can forge any of it, so a
// note is only a question to ask of the files outside, and its size and number are bounded.
//
// A note is a kind, a space and a subject, and ends with a NUL.

import { concat } from "@std/bytes/concat";
import { decode } from "../../linux/bytes.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { whenReady } from "../../linux/poll.ts";

/** What the command did with a path. */
const PATH_KINDS = [
  "look", // Asked whether it is there.
  "read",
  "list",
  "socket", // Connected to it.
  "change", // Wrote to a file that has to exist.
  "settled", // Read a file after a "change" of it had failed.
  "write", // Wrote to a file, which is made if it is missing.
  "add", // Made or removed an entry of its folder.
  "mkdir",
  "left", // Left a file in a throwaway folder.
] as const;

/** Something that the command did with an absolute path, as it spelled it. */
export interface PathNote {
  kind: typeof PATH_KINDS[number];
  path: string;
}

/** An address that the command connected to, or listened on. */
export interface AddressNote {
  kind: "connect" | "bind";
  address: string;
  port: number;
}

/** `unseen` stands for calls that the tracer could not read. */
export type Note = PathNote | AddressNote | { kind: "unseen" };

/** In bytes. That much is written to a pipe in one piece. */
const LONGEST_NOTE = 4096;

/** The bytes that are kept of all notes together. */
const ROOM = 2 << 20;

const ADDRESS = /^(?<address>\d{1,3}(?:\.\d{1,3}){3}|\[[\da-f:]{2,39}\]):(?<port>\d{1,5})$/;

/** Reads one note; undefined if it is none. */
export function parseNote(text: string): Note | undefined {
  // The starter's `find` can print nothing before a path.
  if (text.startsWith("/")) return { kind: "left", path: text };

  const [word] = text.split(" ", 1);
  const subject = text.slice(word.length + 1);
  if (word === "unseen") return { kind: word };

  if (word === "connect" || word === "bind") {
    const found = ADDRESS.exec(subject)?.groups;
    const port = Number(found?.port);
    return found && port >= 1 && port <= 65535
      ? { kind: word, address: found.address, port }
      : undefined;
  }

  const kind = PATH_KINDS.find((kind) => kind === word);
  return kind && subject.startsWith("/") ? { kind, path: subject } : undefined;
}

/** Gathers the notes of a stream, each once. */
export class Notes {
  readonly #byText = new Map<string, Note>();
  readonly #matters: (note: Note) => boolean;
  #unfinished: Uint8Array = new Uint8Array();
  #room: number = ROOM;
  /** Whether none has been lost. */
  isComplete: boolean = true;

  /** A note that does not matter takes no room. */
  constructor(matters: (note: Note) => boolean = () => true) {
    this.#matters = matters;
  }

  get all(): Note[] {
    return [...this.#byText.values()];
  }

  /** Takes the next bytes, which may end anywhere. */
  add(chunk: Uint8Array): void {
    let rest: Uint8Array = concat([this.#unfinished, chunk]);
    for (let end = rest.indexOf(0); end >= 0; end = rest.indexOf(0)) {
      this.#keep(rest.subarray(0, end));
      rest = rest.subarray(end + 1);
    }
    // One byte too many is enough to know it for too long.
    this.#unfinished = rest.slice(0, LONGEST_NOTE + 1);
  }

  #keep(bytes: Uint8Array): void {
    const text = decode(bytes);
    const note: Note | undefined = bytes.length > LONGEST_NOTE
      ? { kind: "unseen" }
      : parseNote(text);
    if (!note || this.#byText.has(text) || !this.#matters(note)) return;

    if (note.kind === "unseen" || bytes.length > this.#room) {
      this.isComplete = false;
    } else {
      this.#room -= bytes.length;
      this.#byText.set(text, note);
    }
  }

  /** Reads a pipe to its end, and closes it. */
  async readFrom(source: Descriptor): Promise<void> {
    using pipe = source;
    const buffer = new Uint8Array(1 << 16);
    while (true) {
      await whenReady(pipe.fd);
      const chunk = pipe.read(buffer);
      if (chunk.length === 0) return;
      this.add(chunk);
    }
  }
}
