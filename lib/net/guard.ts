// The routing guard: policy rules (`ip rule`), which no firewall flush touches.
//
// - Nothing is forwarded to a bridge without the stamp that our firewall rules give
//   (rules/stamp_chains.ts). When those go, the way in closes with them.
// - Nothing is forwarded from a bridge without it either. IPv4 gets that from the bridge's
//   reverse-path filter, which looks up the way back with the packet's stamp. A rule for it would
//   also hit the same filter on the uplink, which has no stamp to show.
// - Where forwarding is on for our sake, nothing else is forwarded at all.
//
// The rules take five priorities in a row, before every other rule that can find a route:
//
//   1000: iif lo goto 1004
//   1001: to 10.10.20.0/24 fwmark 0/STAMP blackhole
//   1002: to 10.10.20.0/24 goto 1004
//   1002: iif br0 goto 1004
//   1003: not iif lo blackhole
//   1004: nop

import { isIpv6 } from "./address6.ts";
import type { PolicyRule } from "./links.ts";
import type { Network } from "./network.ts";
import { STAMP } from "./rules/rule.ts";

/** A rule of the guard, at its distance from the first. */
export interface GuardRule {
  step: number;
  selector: string;
  action: "pass" | "blackhole" | "nop";
}

/** The commands for `ip` that add to the guard, and those that then remove what is left over. */
export interface GuardCommands {
  additions: string[];
  removals: string[];
}

/** The protocol number by which our rules are known: "f" in ASCII. */
const PROTOCOL = "102";
const LOCAL_TABLE = "255";
const USUAL_PRIORITY = 1000;
const LAST_STEP = 4;

/** Plans one family's guard. `routers` are the others that may forward; undefined if all may. */
export function planGuard(
  networks: readonly Network[],
  routers: readonly string[] | undefined,
): GuardRule[] {
  if (networks.length === 0) return [];

  const inward = networks.map(({ subnet }) => `to ${subnet}`);
  const outward = networks.map(({ bridge }) => `iif ${bridge}`);
  const needStamp = isIpv6(networks[0].subnet) ? [...inward, ...outward] : inward;
  const mayForward = routers
    ? [...inward, ...outward, ...routers.map((name) => `iif ${name}`)]
    : [];

  const at = (step: number, action: GuardRule["action"]) => (selector: string) => ({
    step,
    selector,
    action,
  });
  return [
    at(0, "pass")("iif lo"),
    ...needStamp.map((selector) => `${selector} fwmark 0/${STAMP}`).map(at(1, "blackhole")),
    ...mayForward.map(at(2, "pass")),
    ...routers ? [at(3, "blackhole")("not iif lo")] : [],
    at(LAST_STEP, "nop")("from all"),
  ];
}

/**
 * The first priority. A rule that is added without one, as wg-quick's are, lands before ours. So
 * the guard moves to the first gap behind the rule for the host's own addresses.
 */
function firstPriority(present: readonly PolicyRule[]): number {
  const foreign = present.filter(({ protocol }) => protocol !== PROTOCOL);
  let free = (foreign.find(({ table }) => table === LOCAL_TABLE)?.priority ?? 0) + 1;

  for (const { priority } of foreign) {
    const latest = priority - LAST_STEP - 1;
    if (latest >= free) return Math.min(latest, Math.max(free, USUAL_PRIORITY));
    free = Math.max(free, priority + 1);
  }
  return free;
}

function printPlanned({ step, selector, action }: GuardRule, first: number): string {
  const target = action === "pass" ? `goto ${first + LAST_STEP}` : action;
  return `priority ${first + step} ${selector} ${target} protocol ${PROTOCOL}`;
}

/** In the words of `printPlanned`. */
function printPresent(rule: PolicyRule): string {
  const selector: string[] = [];
  if ("not" in rule) selector.push("not");
  if (rule.dst) selector.push(`to ${rule.dst}/${rule.dstlen}`);
  if (rule.iif) selector.push(`iif ${rule.iif}`);
  if (rule.fwmask) selector.push(`fwmark ${rule.fwmark}/${rule.fwmask}`);

  const ending = rule.action === undefined ? "nop" : "blackhole";
  const target = rule.goto ? `goto ${rule.goto}` : ending;
  return `priority ${rule.priority} ${
    selector.join(" ") || "from all"
  } ${target} protocol ${PROTOCOL}`;
}

/** The order of adding. No packet is dropped for want of a rule that comes a moment later. */
const ADDING_ORDER = [" nop ", " goto ", " blackhole "];

function inAddingOrder(lines: readonly string[]): string[] {
  return ADDING_ORDER.flatMap((action) => lines.filter((line) => line.includes(action)));
}

/** What turns the `present` rules of a family into its planned guard. */
export function guardCommands(
  planned: readonly GuardRule[],
  present: readonly PolicyRule[],
): GuardCommands {
  const first = firstPriority(present);
  const wanted = planned.map((rule) => printPlanned(rule, first));
  const found = present.filter(({ protocol }) => protocol === PROTOCOL).map(printPresent);

  const missing = wanted.filter((line) => !found.includes(line));
  const spare = found.filter((line) => !wanted.includes(line));
  return {
    additions: inAddingOrder(missing).map((line) => `rule add ${line}`),
    removals: inAddingOrder(spare).reverse().map((line) => `rule delete ${line}`),
  };
}
