// `up`, `down` and `status`.

import { Failure } from "../failure.ts";
import { readText } from "../linux/files.ts";
import { parseBlock } from "./address.ts";
import type { Config } from "./config.ts";
import {
  applySteps,
  describeSteps,
  hostResolvers,
  observe,
  type Observed,
  planSteps,
  type Steps,
} from "./converge.ts";
import { defaultBackEnd } from "./firewall.ts";
import { routersIn, settingsAtStake } from "./forwarding.ts";
import { addressesOf, defaultUplink, requireRoom } from "./links.ts";
import { type Plan, planNetwork } from "./plan.ts";
import { openLock, readRecord, type State } from "./state.ts";

function readState(): State {
  const { backEnds = [], before, applied } = readRecord<State>("net") ?? {};
  return { backEnds, before, applied };
}

function survey(
  config: Config | undefined,
  state: State,
): { plan: Plan | undefined; steps: Steps; observed: Observed } {
  const backEnd = config?.bridge.iptables ?? defaultBackEnd();
  const observed = observe([backEnd, ...state.backEnds]);
  if (config) requireRoom(config, observed, state.applied?.plan);
  const before = state.before ?? settingsAtStake();
  const routers = before && routersIn(before);
  const plan = config &&
    planNetwork(config, {
      defaultUplink: defaultUplink(observed),
      resolvers: hostResolvers(),
      backEnd,
      routers,
    });
  return { plan, steps: planSteps(plan, state, observed), observed };
}

/** What `up` would do for a config, or `down` without one. */
export function stepsTo(config: Config | undefined): Steps {
  return survey(config, readState()).steps;
}

/** What may surprise in a config that is valid. */
function notes({ bridge, jails }: Config, { links }: Observed): string[] {
  const listening = new Set(
    ["tcp", "tcp6"].flatMap((table) =>
      Array.from(
        readText(`/proc/self/net/${table}`)?.matchAll(/^ *\d+: \w+:(\w+) \S+ 0A /gm) ?? [],
        ([, port]) => parseInt(port, 16),
      )
    ),
  );
  const isAbsent = bridge.public &&
    !links.flatMap(addressesOf).some((each) =>
      parseBlock(each)!.address === parseBlock(bridge.public!)!.address
    );
  return [
    ...isAbsent ? [`${bridge.public} is no address of this host at present`] : [],
    ...jails.flatMap(({ name, publish }) =>
      publish.filter(({ hostPort, protocol }) => protocol === "tcp" && listening.has(hostPort))
        .map(({ hostPort }) =>
          `port ${hostPort} now leads to ${name}, and no longer to the program on this host that listens there`
        )
    ),
  ];
}

/** Makes the network as the config says, or removes it. A failure leaves it as it was. Tells what it did. */
export function converge(config: Config | undefined): { commands: string; notes: string[] } {
  using lock = openLock("net");
  lock.lock();
  const state = readState();
  const { plan, steps, observed } = survey(config, state);
  try {
    applySteps(steps, plan, state, lock);
  } catch (error) {
    if (!(error instanceof Failure) || !plan) throw error;
    try {
      const earlier = state.applied?.plan;
      applySteps(planSteps(earlier, state, observe(state.backEnds)), earlier, state, lock);
    } catch (second) {
      if (!(second instanceof Failure)) throw second;
      throw new Failure(
        `cannot set up ${plan.bridge}: ${error.message}; nor can that be undone now, so run up or down again`,
      );
    }
    throw new Failure(`cannot set up ${plan.bridge}: ${error.message}; the network is as it was`);
  }
  return {
    commands: describeSteps(steps),
    notes: config && steps.drift.length > 0 ? notes(config, observed) : [],
  };
}
