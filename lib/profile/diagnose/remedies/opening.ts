// The smallest things that a remedy is made of, and how they become lines.

import type { Wall } from "../walls.ts";

/** Lines for the `.local` file that go together. */
export interface Remedy {
  lines: string[];
  /** What the program can do with them that it could not before, to follow the word "opens". */
  opens: string;
  /** Why to think twice, as a sentence. */
  warning?: string;
}

/** One item of a remedy: a path, a program, a system call. */
export interface Gap {
  /** Gaps with the same key share their lines, as the programs of one `private-bin` do. */
  key: string;
  item: string;
  /** The lines for all items with this key. */
  spell(items: readonly string[]): string[];
  opens: string;
  warning?: string;
}

/** What lets the program do one thing that it was seen to do. A trial has all of it or none. */
export interface Opening {
  gaps: Gap[];
  /** The guilty walls that it leads through. */
  walls: Wall[];
  /** A word that a complaint about the lack of it would have. */
  clue: string;
}

/** A gap that shares its lines with no other. */
export function soleGap({ lines, opens, warning }: Remedy): Gap {
  return { key: lines.join("\n"), item: "", spell: () => lines, opens, warning };
}

/** `a`, `a and b`, `a, b and c`. */
export function inWords(items: readonly string[]): string {
  if (items.length < 2) return items.join("");
  return `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
}

function distinct(texts: readonly (string | undefined)[]): string[] {
  return [...new Set(texts)].filter((text) => text !== undefined);
}

/** The remedies that make these gaps. */
export function toRemedies(gaps: readonly Gap[]): Remedy[] {
  return [...Map.groupBy(gaps, ({ key }) => key).values()].map((same) => {
    const lines = same[0].spell(distinct(same.map(({ item }) => item)));
    const opens = distinct(same.map(({ opens }) => opens)).join("; ");
    const warning = distinct(same.map(({ warning }) => warning)).join(" ");
    return warning ? { lines, opens, warning } : { lines, opens };
  });
}

/** The lines of remedies, in order. */
export function linesOf(remedies: readonly Remedy[]): string[] {
  return remedies.flatMap(({ lines }) => lines);
}
