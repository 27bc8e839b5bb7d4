import type { Entry, Profile } from "./resolve.ts";

/** What may stand before an item that is added to a list. */
export const ADDING_SIGN = /^[+=]/;

/** A profile's effective lines by directive. */
export class ActiveDirectives {
  #entries: readonly Entry[];
  #byName: Map<string, Entry[]>;

  constructor({ entries }: Profile) {
    this.#entries = entries;
    this.#byName = Map.groupBy(entries, ({ line }) => line.name);
  }

  /** The lines of a directive, in order. */
  all(name: string): readonly Entry[] {
    return this.#byName.get(name) ?? [];
  }

  /** The lines of several directives, in the order in which firejail reads them. */
  inOrder(...names: string[]): Entry[] {
    return this.#entries.filter(({ line }) => names.includes(line.name));
  }

  /** The last line of a directive; with `value`, the last that has it. */
  last(name: string, value?: string): Entry | undefined {
    return this.all(name).findLast(({ line }) => value === undefined || line.value === value);
  }

  /** The last argument that a directive is given. */
  value(name: string): string | undefined {
    return this.all(name).findLast(({ line }) => line.value)?.line.value;
  }

  /** The items of all of a directive's comma lists. */
  items(name: string): string[] {
    return this.all(name).flatMap(({ line }) => line.value.split(",")).filter(Boolean);
  }

  /** The outcome of lists that add up, in which `-` takes an item off and `=` starts anew. */
  sum(name: string, { bareMeans = [] }: { bareMeans?: readonly string[] } = {}): string[] {
    const items = this.all(name).flatMap(({ line }) =>
      line.value ? line.value.split(",") : bareMeans
    );

    const sum = new Set<string>();
    for (const item of items) {
      if (item[0] === "=") sum.clear();
      if (item[0] === "-") sum.delete(item.slice(1));
      else sum.add(item.replace(ADDING_SIGN, ""));
    }
    return [...sum].filter(Boolean);
  }

  /** The line that decides a bus's policy; undefined if the bus is open. */
  bus(which: "user" | "system"): Entry | undefined {
    return this.last("nodbus") ?? this.last(`dbus-${which}`, "none") ?? this.last(`dbus-${which}`);
  }
}
