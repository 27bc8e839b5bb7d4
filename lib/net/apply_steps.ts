// The one place where the host's bridge, firewall and forwarding are changed.

import { Failure } from "../failure.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { readNetSetting, writeNetSetting } from "../linux/sysctl.ts";
import { finishTools, requireTool, startTool } from "../linux/tool.ts";
import { ownLines, parseSaved, startRestore, startSave } from "./firewall.ts";
import { restoreSettings, settingsAtStake, startForwarding } from "./forwarding.ts";
import { startIp } from "./links.ts";
import { firewallsOf } from "./observe.ts";
import type { Plan } from "./plan.ts";
import { type State, writeState } from "./state.ts";
import type { FirewallScript, Steps } from "./steps.ts";

/** A change that is under way. */
export interface Change {
  /** Undefined takes everything of ours down. */
  plan: Plan | undefined;
  /** It gains what a roll-back needs to know: the back end, and the earlier forwarding. */
  state: State;
  /** Each program that changes the network holds it too. */
  lock: Descriptor;
}

function changesNothing(steps: Steps): boolean {
  const lists = [steps.scripts, steps.removals, steps.additions, steps.sysctls];
  return lists.every((list) => list.length === 0) &&
    !steps.startsForwarding && !steps.stopsForwarding;
}

function requireBridgeFilter(): void {
  if (readNetSetting("bridge/bridge-nf-call-iptables") !== undefined) return;

  try {
    startTool([requireTool("modprobe", "kmod"), "br_netfilter"])();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    throw new Failure(`cannot keep jails apart without the module br_netfilter: ${error.message}`);
  }

  // The module starts out filtering every bridge, which would cut off other people's.
  for (const name of ["iptables", "ip6tables", "arptables"]) {
    writeNetSetting(`bridge/bridge-nf-call-${name}`, "0");
  }
}

function runScripts(scripts: readonly FirewallScript[], { plan, lock }: Change): void {
  // The new back end gets its walls before the old one loses them.
  const planned = scripts.filter(({ backEnd }) => backEnd === plan?.backEnd);
  const others = scripts.filter(({ backEnd }) => backEnd !== plan?.backEnd);

  // One at a time: with the nft back end, two that delete rules at once make each other fail.
  for (const { script, ...firewall } of [...planned, ...others]) {
    startRestore(firewall, script, { keep: [lock] })();
  }
}

/** Carries the steps out, and records the result. */
export function applySteps(steps: Steps, change: Change): void {
  const { plan, state, lock } = change;
  if (plan && changesNothing(steps)) return;

  const before = state.before ?? (steps.startsForwarding ? settingsAtStake() : undefined);
  if (plan) {
    state.before = before;
    state.backEnds = [...new Set([...state.backEnds, plan.backEnd])];
    writeState(state);
    requireBridgeFilter();
  }

  if (steps.stopsForwarding) restoreSettings(before!);
  startIp(steps.removals, { keep: [lock] })();
  runScripts(steps.scripts, change);
  if (!plan) {
    writeState(undefined);
    return;
  }

  // The rules are read back while the bridge is made.
  const [, saved, saved6 = ""] = finishTools([
    startIp(steps.additions, { keep: [lock] }),
    ...firewallsOf([plan.backEnd]).map(startSave),
  ]);
  for (const { name, value } of steps.sysctls) writeNetSetting(name, value);
  if (steps.startsForwarding) startForwarding();

  writeState({
    backEnds: [plan.backEnd],
    before: plan.forwards ? before : undefined,
    applied: { plan, saved: ownLines(parseSaved(saved)), saved6: ownLines(parseSaved(saved6)) },
  });
}
