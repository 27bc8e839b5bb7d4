import { excerpt, quote } from "../../failure.ts";
import type { Tell } from "../../shared/staging/stage.ts";

const NAMES_IN_A_MESSAGE = 3;

/** A program that saves without pause gets no more turns than these to notify the user. */
const TURNS = { most: 15, withinMs: 30_000 };

/** Some names, for a message. */
export function listNames(names: readonly string[]): string {
  const shown = names.slice(0, NAMES_IN_A_MESSAGE).map(excerpt).join(", ");
  const more = names.length - NAMES_IN_A_MESSAGE;
  return more > 0 ? `${shown} and ${more} more` : shown;
}

function addTo(lists: Map<string, Set<string>>, key: string, name: string): void {
  lists.set(key, (lists.get(key) ?? new Set<string>()).add(name));
}

/** What the user has yet to hear of saved files. Those that share a fate share a message. */
export class News {
  #savedIn = new Map<string, Set<string>>();
  #notSavedFor = new Map<string, Set<string>>();
  #lastTurns: number[] = [];

  constructor(private tellUser: Tell) {}

  saved(name: string, folder: string): void {
    addTo(this.#savedIn, folder, name);
  }

  notSaved(name: string, reason: string): void {
    addTo(this.#notSavedFor, reason, name);
  }

  tell(): void {
    for (const [folder, names] of this.#savedIn) {
      this.tellUser(`saved ${listNames([...names])} in ${quote(folder)}`);
    }
    for (const [reason, names] of this.#notSavedFor) {
      this.tellUser(`cannot deliver ${listNames([...names])}: ${reason}`);
    }

    this.#savedIn.clear();
    this.#notSavedFor.clear();
  }

  /** Gives false if something has to wait for a later call. */
  tellUnlessTooOften(): boolean {
    if (this.#savedIn.size + this.#notSavedFor.size === 0) return true;

    const now = performance.now();
    this.#lastTurns = this.#lastTurns.filter((time) => now - time < TURNS.withinMs);
    if (this.#lastTurns.length >= TURNS.most) return false;

    this.#lastTurns.push(now);
    this.tell();
    return true;
  }
}
