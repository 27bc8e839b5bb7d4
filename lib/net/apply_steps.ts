// The one place where the host's bridge, firewall and forwarding are changed.

import { Failure } from "../failure.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { readNetSetting, writeNetSetting } from "../linux/sysctl.ts";
import { finishTools, requireTool, startTool } from "../linux/tool.ts";
import {
  type ByFamily,
  FAMILIES,
  ownLines,
  parseSaved,
  type Saved,
  startRestore,
  startSave,
} from "./firewall.ts";
import { restoreSettings, settingsAtStake, startForwarding } from "./forwarding.ts";
import type { GuardCommands } from "./guard.ts";
import { renewWalls } from "./jail_walls.ts";
import { IP_FLAG, startIp } from "./links.ts";
import { firewallsOf } from "./observe.ts";
import type { Plan } from "./plan.ts";
import { lineCount } from "./restore_script.ts";
import { type State, writeState } from "./state.ts";
import { describeSteps, type FirewallScript, type Steps } from "./steps.ts";

/** A change that is under way. */
export interface Change {
  /** Undefined takes everything of ours down. */
  plan: Plan | undefined;
  /** It gains what a roll-back needs to know: the back end, and the earlier forwarding. */
  state: State;
  /** Each program that changes the network holds it too. */
  lock: Descriptor;
  /** Work that does not depend on the change. It is called while each firewall script runs. */
  meanwhile?: () => void;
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

function runScripts(scripts: readonly FirewallScript[], { plan, lock, meanwhile }: Change): void {
  // The new back end gets its walls before the old one loses them.
  const planned = scripts.filter(({ backEnd }) => backEnd === plan?.backEnd);
  const others = scripts.filter(({ backEnd }) => backEnd !== plan?.backEnd);

  // One at a time: with the nft back end, two that delete rules at once make each other fail.
  for (const { script, ...firewall } of [...planned, ...others]) {
    const finish = startRestore(firewall, script, { keep: [lock] });
    try {
      meanwhile?.();
    } finally {
      finish();
    }
  }
}

function changeGuard({ guard }: Steps, part: keyof GuardCommands, { lock }: Change): void {
  finishTools(
    FAMILIES.map((family) =>
      startIp(guard[family][part], { flags: [IP_FLAG[family]], keep: [lock] })
    ),
  );
}

/** Records what a roll-back, or the run after a killed one, has to undo. */
function recordIntent(steps: Steps, plan: Plan, state: State): void {
  for (const family of steps.startsForwarding) state.before[family] ??= settingsAtStake(family);
  state.backEnds = [...new Set([...state.backEnds, plan.backEnd])];
  writeState(state);
}

/** Makes the bridges, and meanwhile reads our rules back. */
function addLinksAndReadRules(
  steps: Steps,
  plan: Plan,
  lock: Descriptor,
): Partial<ByFamily<Saved>> {
  const firewalls = firewallsOf([plan.backEnd]);
  const outputs = finishTools([
    ...firewalls.map(startSave),
    startIp(steps.additions, { keep: [lock] }),
  ]);

  const saved: Partial<ByFamily<Saved>> = {};
  for (const [index, { family }] of firewalls.entries()) {
    const lines = ownLines(parseSaved(outputs[index]));
    // After a flush at this moment, what is left must not be taken for our rules.
    if (lines.length === lineCount(plan.families[family].rules)) saved[family] = lines;
  }
  return saved;
}

/** Carries the steps out, and records the result. */
export function applySteps(steps: Steps, change: Change): void {
  const { plan, state, lock } = change;
  const isRecorded = JSON.stringify(plan) === JSON.stringify(state.applied?.plan);
  if (plan && isRecorded && describeSteps(steps) === "") return;

  if (plan) {
    recordIntent(steps, plan, state);
    requireBridgeFilter();
  }

  for (const family of steps.stopsForwarding) restoreSettings(state.before[family]!);
  startIp(steps.removals, { keep: [lock] })();
  runScripts(steps.scripts, change);
  changeGuard(steps, "additions", change);
  changeGuard(steps, "removals", change);
  if (!plan) {
    writeState(undefined);
    return;
  }

  for (const jail of steps.jails) renewWalls(jail);
  const saved = addLinksAndReadRules(steps, plan, lock);
  for (const { name, value } of steps.sysctls) writeNetSetting(name, value);
  startIp(steps.additions6, { keep: [lock] })();
  for (const family of steps.startsForwarding) startForwarding(family);

  const before = { ...state.before };
  for (const family of steps.stopsForwarding) delete before[family];
  writeState({ backEnds: [plan.backEnd], before, applied: { plan, saved } });
}
