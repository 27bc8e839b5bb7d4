// What a registered viewer may do beyond showing a file.

import { Failure } from "../failure.ts";
import { requireRule } from "../shared/profile_reader/given_rule.ts";
import { formatRule, type Rule } from "../shared/rules/rule.ts";

/** The doors of a registration. */
export interface Doors {
  write: boolean;
  rules: readonly Rule[];
}

/** What the command line says of them. */
export interface DoorRequest {
  write?: boolean;
  /** Rules to add. */
  allow?: readonly string[];
  /** Whether to start from no doors at all. */
  strict?: boolean;
}

/** What a new registration gets. */
export const USUAL_DOORS: Doors = {
  write: false,
  rules: ["save", "companions", "print ask", "url https http mailto ask"].map(requireRule),
};

const NO_DOORS: Doors = { write: false, rules: [] };

/** What is left of a rule once `added` have said how their verbs and subjects are treated. */
function remainderOf(rule: Rule, added: readonly Rule[]): Rule[] {
  const rivals = added.filter(({ verb }) => verb === rule.verb);
  if (rivals.length === 0) return [rule];

  const taken = rivals.flatMap(({ subjects }) => subjects);
  const subjects = rule.subjects.filter((subject) => !taken.includes(subject));
  return subjects.length > 0 ? [{ ...rule, subjects }] : [];
}

/** The doors of a type. One that is registered already has `earlier`, and gains none unasked. */
export function chooseDoors(
  { write = false, allow = [], strict = false }: DoorRequest,
  earlier: Doors | undefined,
): Doors {
  const start = strict ? NO_DOORS : earlier ?? USUAL_DOORS;
  const added = allow.map(requireRule);
  if (added.some(({ verb }) => verb === "connect")) {
    throw new Failure("cannot register the rule: connect is for apps, not for viewers");
  }

  // The first rule that fits a request decides it.
  const kept = start.rules.flatMap((rule) => remainderOf(rule, added));
  return { write: write || start.write, rules: [...added, ...kept] };
}

/** The options of firedoor-open that open these doors. */
export function doorOptions({ write, rules }: Doors): string[] {
  // xdg-open splits an Exec line at every blank, quoted or not.
  const withoutBlanks = (text: string) => text.includes(",") ? text : text.replaceAll(" ", ",");
  const allowed = rules.map((rule) => `--allow=${withoutBlanks(formatRule(rule))}`);
  return write ? ["--write", ...allowed] : allowed;
}
