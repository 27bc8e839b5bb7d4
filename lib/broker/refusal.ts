import { Failure } from "../failure.ts";
import { RULE_MARK } from "../shared/profile_reader/lines.ts";
import { formatRule, parseRule } from "../shared/rules/rule.ts";

/** A request that the caller may not make. */
export class Refusal extends Failure {
  override name = "Refusal";
}

/** A refusal of `what`, with the rule that would allow it, if `wanted` is one. */
export function refusalWithHint(what: string, wanted: string): Refusal {
  const message = `no rule allows ${what}`;
  const rule = parseRule(wanted);
  // `wanted` holds the caller's words, which may not read back as they were put in.
  const readsBack = typeof rule !== "string" && formatRule(rule).length === wanted.length;
  if (!readsBack) return new Refusal(message);
  return new Refusal(`${message}; this would: ${RULE_MARK} ${formatRule(rule)}`);
}
