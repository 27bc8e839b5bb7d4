// The life of a network change.
//
// 1. Choose (neighbours.ts). `up` adds a config's network to those that are up, or replaces it.
//    `down` takes one away, or all. Mending keeps them as they are.
// 2. Plan (plan.ts). Those networks and a few facts of the host give the bridges and every rule.
// 3. Compare (observe.ts, steps.ts). What differs from the host as it is becomes steps. Iptables
//    rewords rules, so they are compared with how it printed them after the last change. `status`
//    and `--dry-run` end here.
// 4. Apply (apply_steps.ts). What has to be undone is recorded first (state.ts), so the next run
//    can clean up after a killed one. Old bridges go, then the rules change, then the bridges are
//    made, and forwarding starts last: the walls stand before a bridge is made, and until it is
//    gone. The plan is recorded as applied only at the end.
// 5. Roll back. If a step of `up` fails, the network is read anew and brought to the last applied
//    plan, or to nothing, by the same comparing and applying.
//
// A lock is held throughout a change. Each program that changes the network holds it too, so one
// that outlives a killed run cannot cross the next.
//
// Another program may flush the host's firewall at any moment. The rules inside each jail
// (jail_walls.ts) and the routing guard (guard.ts) then keep closed what was closed, and a running
// jail's supervisor puts the host's rules back (watch.ts).

import { resolve } from "@std/path/posix";
import { Failure } from "../failure.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { applySteps } from "./apply_steps.ts";
import { requireRoom } from "./bridge.ts";
import type { Config } from "./config.ts";
import { byFamily, defaultBackEnd } from "./firewall.ts";
import { foreignDrops } from "./foreign_drops.ts";
import { routersIn, settingsAtStake } from "./forwarding.ts";
import { hostRoutes } from "./host_routes.ts";
import { defaultUplink } from "./links.ts";
import { hostResolvers } from "./name_servers.ts";
import { networksWith } from "./neighbours.ts";
import { type Network, networkOfConfig } from "./network.ts";
import { notesOn } from "./notes.ts";
import { kernelFamilies, observe, type Observed } from "./observe.ts";
import { type Plan, planHost } from "./plan.ts";
import { openLock, readState, type State } from "./state.ts";
import { describeSteps, planSteps, type Steps } from "./steps.ts";

/** A config to bring up; the file of one to take down, or undefined for all; or to mend them. */
export type Goal = { up: Config } | { down: string | undefined } | { mend: true };

/** What a change has done, or would do. */
export interface Outcome {
  /** The steps as commands; empty if there are none. */
  commands: string;
  /** What was amiss, a sentence each. */
  drift: string[];
  /** What may surprise the user. */
  notes: string[];
}

interface Comparison {
  /** The network of the config that is brought up. */
  own?: Network;
  plan: Plan | undefined;
  steps: Steps;
  observed: Observed;
}

/** The path by which a config is known, whatever links it is named through. */
export function configIdentity(file: string): string {
  return attempt(() => realPath(file)) ?? resolve(file);
}

function planFor(networks: Network[], state: State, observed: Observed): Plan | undefined {
  if (networks.length === 0) return undefined;

  // A bridge that is about to go is no part of the host either.
  const earlier = state.applied?.plan.bridges.map(({ name }) => name) ?? [];
  const bridges = [...networks.map(({ bridge }) => bridge), ...earlier];
  const plan = planHost(networks, {
    backEnd: defaultBackEnd(),
    links: observed.links.map(({ ifname }) => ifname),
    usedLinks: state.applied?.plan.usedLinks ?? [],
    routes: byFamily((family) => hostRoutes(observed, family, bridges)),
    routers: byFamily((family) => {
      const before = state.before[family] ?? settingsAtStake(family);
      return before && routersIn(before);
    }),
  });

  const withIpv6 = plan.bridges.find(({ address6 }) => address6);
  if (withIpv6 && !kernelFamilies().includes("ip6tables")) {
    throw new Failure(
      `cannot set up ${withIpv6.name}: its config names IPv6, which this kernel lacks`,
    );
  }
  return plan;
}

function compareUp(config: Config, state: State): Comparison {
  const applied = state.applied?.plan;
  const observed = observe([config.bridge.iptables ?? defaultBackEnd(), ...state.backEnds]);
  requireRoom(config, observed, applied);

  const host = { defaultUplink: defaultUplink(observed), resolvers: hostResolvers() };
  const own = networkOfConfig(config, configIdentity(config.file), host);
  const plan = planFor(networksWith(own, applied, observed), state, observed);
  return { own, plan, steps: planSteps(plan, state, observed), observed };
}

/** The networks that stay up, for another goal than `up`. */
function remaining(goal: Goal, { applied }: State): Network[] {
  const networks = applied?.plan.networks ?? [];
  if (!("down" in goal)) return networks;
  if (goal.down === undefined) return [];

  const leaving = configIdentity(goal.down);
  return networks.filter(({ file }) => file !== leaving);
}

function compare(goal: Goal, state: State): Comparison {
  if ("up" in goal) return compareUp(goal.up, state);

  const observed = observe([defaultBackEnd(), ...state.backEnds]);
  const plan = planFor(remaining(goal, state), state, observed);
  return { plan, steps: planSteps(plan, state, observed), observed };
}

/** What is amiss, as one config's owner would put it. */
function driftOf({ own, steps }: Comparison, applied: Plan | undefined): string[] {
  if (!own) return steps.drift;
  if (applied?.networks.length === 0) {
    return [
      "an earlier release has set up the network, so a firewall reload would expose the jails",
    ];
  }

  const earlier = applied?.networks.find(({ file }) => file === own.file);
  if (!earlier) return ["the network is not up"];
  if (JSON.stringify(earlier) !== JSON.stringify(own)) {
    return ["the config, the default route or the resolver has changed since the last up"];
  }

  const isUnexplained = steps.drift.length === 0 && steps.scripts.length > 0;
  return isUnexplained ? ["the rules are out of date, as after a jail was killed"] : steps.drift;
}

function outcomeOf(comparison: Comparison, applied: Plan | undefined): Outcome {
  const { own, plan, steps, observed } = comparison;
  const drift = driftOf(comparison, applied);
  const notes = own && drift.length > 0 ? notesOn(own, observed) : [];
  const drops = own ? foreignDrops(own, plan!.backEnd) : [];

  return {
    commands: describeSteps(steps),
    drift: [...drift, ...drops],
    notes: [...notes, ...drops],
  };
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

/** What `converge` would do. It waits for a change that is under way. */
export function previewChange(goal: Goal): Outcome {
  using lock = openLock("net");
  lock.lock();
  const state = readState();
  return outcomeOf(compare(goal, state), state.applied?.plan);
}

/** Changes the network. */
export function converge(goal: Goal): Outcome {
  using lock = openLock("net");
  lock.lock();
  const state = readState();
  const hasNothingToMend = "mend" in goal && !state.applied?.plan.networks.length;
  if (hasNothingToMend) return { commands: "", drift: [], notes: [] };

  const comparison = compare(goal, state);
  const { own, plan, steps } = comparison;
  // The notes take as long to find as the rules take to load, so both happen at once.
  let outcome: Outcome | undefined;
  const findOutcome = () => outcome ??= outcomeOf(comparison, state.applied?.plan);

  try {
    applySteps(steps, { plan, state, lock, meanwhile: findOutcome });
  } catch (error) {
    if (!(error instanceof Failure) || !own) throw error;
    const aftermath = rollBack(state, lock)
      ? "the network is as it was"
      : "nor can that be undone now, so run up or down again";
    throw new Failure(`cannot set up ${own.bridge}: ${error.message}; ${aftermath}`);
  }

  return findOutcome();
}
