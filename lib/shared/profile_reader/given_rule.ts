import { Failure, quote } from "../../failure.ts";
import { parseRule, type Rule } from "../rules/rule.ts";
import { RULE_MARK } from "./lines.ts";

/** Parses a rule of `--allow`, which may be a profile's whole line. Throws if it is none. */
export function requireRule(text: string): Rule {
  const rule = parseRule(text.replace(RULE_MARK, ""));
  if (typeof rule === "string") throw new Failure(`cannot use the rule ${quote(text)}: ${rule}`);
  return rule;
}
