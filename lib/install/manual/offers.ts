// What the completions offer, in any shell. It comes from a command's tables, by the names of
// values and operands.

import { type Command, STANDARD_OPTIONS } from "../../shared/cli/command.ts";
import type { Option, Options } from "../../shared/cli/options.ts";

/** A kind of name that a shell can offer. */
export type NameKind = "file" | "folder" | "program" | "profile" | "jail" | "nothing";

/** What is offered for a value: some words, or a kind of name. */
export type Offer = readonly string[] | NameKind;

/** The commands that list the kinds that no shell knows. They are the same in all three shells. */
export const LISTS = {
  profile: String.raw`ls /etc/firejail ~/.config/firejail 2>/dev/null | sed -n "s/[.]profile\$//p"`,
  jail: `firedoor-service status 2>/dev/null | cut -d: -f1`,
} as const;

/** The options and operands before any action, or of one. */
export interface Scope {
  action?: string;
  options: [name: string, option: Option][];
  operands: Offer;
}

/** What a placeholder such as `DIR` stands for. The first that matches counts. */
const PLACEHOLDERS: readonly { pattern: RegExp; kind: NameKind }[] = [
  { pattern: /^NAME\|FILE/, kind: "profile" },
  { pattern: /^\[?(?:NAME|JAIL)(?!\[=)/, kind: "jail" },
  { pattern: /FILE|PATH/, kind: "file" },
  { pattern: /^DIR$/, kind: "folder" },
  { pattern: /PROGRAM|COMMAND|APP/, kind: "program" },
];

/** The options whose `NAME` is no jail's. */
const NAMES_OF_NO_JAIL = ["lock", "user", "image"];

const OPTIONS_IN_USAGE = /\[--\w.*?\]|\[OPTION\]/g;
const DEFAULT_NOTE = / \(default.*/;

function kindOf(placeholder: string): NameKind {
  return PLACEHOLDERS.find(({ pattern }) => pattern.test(placeholder))?.kind ?? "nothing";
}

/** What is offered for the value of an option. */
export function offerOf(name: string, { value = "", choices }: Option): Offer {
  if (choices) return choices;
  return NAMES_OF_NO_JAIL.includes(name) ? "nothing" : kindOf(value);
}

/** The scope before any action, and then that of each action. */
export function scopesOf({ actions, options, usage }: Command<Options>): Scope[] {
  const all = Object.entries<Option>({ ...options, ...STANDARD_OPTIONS });
  if (!actions) {
    const operands = usage![0].replace(OPTIONS_IN_USAGE, "");
    return [{ options: all, operands: kindOf(operands) }];
  }

  const standardAnd = (names: readonly string[]) =>
    all.filter(([name]) => names.includes(name) || name in STANDARD_OPTIONS);
  const actionScopes = Object.entries(actions).map(([action, { options, operands }]) => ({
    action,
    options: standardAnd(options),
    operands: kindOf(operands),
  }));
  return [{ options: standardAnd([]), operands: Object.keys(actions) }, ...actionScopes];
}

/** An option's help as a menu shows it: the first line, without the default. */
export function briefHelp({ help }: Option): string {
  const [firstLine] = help.split("\n");
  return firstLine.replace(DEFAULT_NOTE, "");
}
