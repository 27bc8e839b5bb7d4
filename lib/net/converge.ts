// The life of a network change. `up` has a config, and `down` has none.
//
// 1. Plan (plan.ts). The config and a few facts of the host give the bridge and every rule.
// 2. Compare (observe.ts, steps.ts). What differs from the network as it is becomes steps. Iptables
//    rewords rules, so they are compared with how it printed them after the last change. `status`
//    and `--dry-run` end here.
// 3. Apply (apply_steps.ts). What has to be undone is recorded first (state.ts), so the next run
//    can clean up after a killed one. Old bridges go, then the rules change, then the bridge is
//    made, and forwarding starts last: the walls stand before a bridge is made, and until it is
//    gone. The plan is recorded as applied only at the end.
// 4. Roll back. If a step of `up` fails, the network is read anew and brought to the last applied
//    plan, or to nothing, by the same comparing and applying.
//
// A lock is held throughout a change. Each program that changes the network holds it too, so one
// that outlives a killed run cannot cross the next. Nothing watches the firewall between two runs:
// rules that another program removes stay lost until the next `up`.

import { Failure } from "../failure.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { applySteps } from "./apply_steps.ts";
import { requireRoom } from "./bridge.ts";
import type { Config } from "./config.ts";
import { defaultBackEnd } from "./firewall.ts";
import { routersIn, settingsAtStake } from "./forwarding.ts";
import { defaultUplink } from "./links.ts";
import { hostResolvers } from "./name_servers.ts";
import { notesOn } from "./notes.ts";
import { observe, type Observed } from "./observe.ts";
import { type Plan, planNetwork } from "./plan.ts";
import { openLock, readState, type State } from "./state.ts";
import { describeSteps, planSteps, type Steps } from "./steps.ts";

/** What a change has done. */
export interface Outcome {
  /** The steps as commands; empty if there were none. */
  commands: string;
  /** What may surprise the user. */
  notes: string[];
}

interface Comparison {
  plan: Plan | undefined;
  steps: Steps;
  observed: Observed;
}

function planAndCompare(config: Config | undefined, state: State): Comparison {
  const backEnd = config?.bridge.iptables ?? defaultBackEnd();
  const observed = observe([backEnd, ...state.backEnds]);
  if (config) requireRoom(config, observed, state.applied?.plan);

  const before = state.before ?? settingsAtStake();
  let plan: Plan | undefined;
  if (config) {
    plan = planNetwork(config, {
      defaultUplink: defaultUplink(observed),
      resolvers: hostResolvers(),
      backEnd,
      routers: before && routersIn(before),
    });
  }

  return { plan, steps: planSteps(plan, state, observed), observed };
}

/** Goes back to the last applied plan. Tells whether that has worked. */
function rollBack(state: State, lock: Descriptor): boolean {
  const plan = state.applied?.plan;
  try {
    applySteps(planSteps(plan, state, observe(state.backEnds)), { plan, state, lock });
    return true;
  } catch (error) {
    if (error instanceof Failure) return false;
    throw error;
  }
}

/** What `up` would do for a config, or `down` without one. */
export function stepsTo(config: Config | undefined): Steps {
  return planAndCompare(config, readState()).steps;
}

/** Makes the network as the config says, or removes it without one. */
export function converge(config: Config | undefined): Outcome {
  using lock = openLock("net");
  lock.lock();
  const state = readState();
  const { plan, steps, observed } = planAndCompare(config, state);

  try {
    applySteps(steps, { plan, state, lock });
  } catch (error) {
    if (!(error instanceof Failure) || !plan) throw error;
    const aftermath = rollBack(state, lock)
      ? "the network is as it was"
      : "nor can that be undone now, so run up or down again";
    throw new Failure(`cannot set up ${plan.bridge}: ${error.message}; ${aftermath}`);
  }

  return {
    commands: describeSteps(steps),
    notes: config && steps.drift.length > 0 ? notesOn(config, observed) : [],
  };
}
