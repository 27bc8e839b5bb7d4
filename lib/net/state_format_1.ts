// `net.json` as release 0.1.0 wrote it: one bridge, no routing guard, and no word of its config.

import type { Saved } from "./firewall.ts";
import type { ForwardingSettings } from "./forwarding.ts";
import type { PrintedChains } from "./rules/rule.ts";
import type { State } from "./state.ts";

interface PlanOfFormat1 {
  bridge: string;
  address: string;
  backEnd: string;
  forwards: boolean;
  rules: PrintedChains;
  rules6: PrintedChains;
}

/** The file's content. */
export interface StateOfFormat1 {
  backEnds?: string[];
  before?: ForwardingSettings;
  applied?: { plan: PlanOfFormat1; saved: Saved; saved6: Saved };
}

/** The same in today's form, so that a failed change still goes back to those rules. */
export function migrateState({ backEnds = [], before, applied }: StateOfFormat1): State {
  const state: State = { backEnds, before: { iptables: before } };
  if (!applied) return state;

  const { bridge, address, backEnd, forwards, rules, rules6 } = applied.plan;
  const unguarded = { guard: [], host: { addresses: [], broadcasts: [], routes: [] } };
  const families = {
    iptables: { forwards, rules, ...unguarded },
    ip6tables: { forwards: false, rules: rules6, ...unguarded },
  };

  const bridges = [{ name: bridge, address }];
  const plan = { networks: [], usedLinks: [], bridges, backEnd, families };
  return {
    ...state,
    applied: { plan, saved: { iptables: applied.saved, ip6tables: applied.saved6 } },
  };
}
