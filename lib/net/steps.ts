// The steps from the network as it is to a plan, or to nothing of ours.

import { readNetSetting } from "../linux/sysctl.ts";
import { linkCommands, staleLinkCommands } from "./bridge.ts";
import { type Firewall, overridingLines } from "./firewall.ts";
import { firewallDrift } from "./firewall_drift.ts";
import { isForwarding } from "./forwarding.ts";
import type { Observed, ObservedFirewall } from "./observe.ts";
import type { Plan } from "./plan.ts";
import { restoreScript } from "./restore_script.ts";
import type { State } from "./state.ts";

/** A script for a firewall's `restore`. */
export interface FirewallScript extends Firewall {
  script: string;
}

/** A setting below `/proc/sys/net`. */
export interface NetSetting {
  name: string;
  value: string;
}

/** What is to be done, in order. */
export interface Steps {
  stopsForwarding: boolean;
  /** Commands for `ip`. */
  removals: string[];
  scripts: FirewallScript[];
  /** Commands for `ip`. */
  additions: string[];
  sysctls: NetSetting[];
  startsForwarding: boolean;
  /** How the network differs from the plan. */
  drift: string[];
}

interface Goal {
  plan: Plan | undefined;
  applied: State["applied"];
  /** Whether the plan is the one that was last carried out. */
  isCurrent: boolean;
}

function planDrift({ plan, applied, isCurrent }: Goal): string[] {
  if (!plan || isCurrent) return [];
  if (!applied) return ["the network is not up"];
  return ["the config, the default route or the resolver has changed since the last up"];
}

/** What is amiss in one firewall, and the script that mends it, which is empty if none is due. */
function compareFirewall(
  { family, backEnd, saved }: ObservedFirewall,
  { plan, applied, isCurrent }: Goal,
): FirewallScript & { drift: string[] } {
  if (backEnd !== plan?.backEnd) {
    return { family, backEnd, script: restoreScript({}, saved), drift: [] };
  }

  const rules = family === "iptables" ? plan.rules : plan.rules6;
  const recorded = family === "iptables" ? applied?.saved : applied?.saved6;
  const overriding = overridingLines(saved, plan.bridge);

  const drift = recorded ? firewallDrift(family, recorded, saved) : [];
  for (const line of overriding) drift.push(`${family} has this before our rules: -t ${line}`);

  const isInOrder = isCurrent && drift.length === 0;
  const script = isInOrder ? "" : restoreScript(rules, saved, overriding);
  return { family, backEnd, script, drift };
}

function bridgeSysctls({ bridge, forwards }: Plan): NetSetting[] {
  const wanted = [
    { name: `ipv6/conf/${bridge}/disable_ipv6`, value: "1" },
    // Packets from 127.0.0.1 to a published port, and to a resolver on loopback, cross the bridge.
    // The firewall lets no other through.
    { name: `ipv4/conf/${bridge}/route_localnet`, value: "1" },
  ];
  if (forwards && isForwarding()) {
    wanted.push({ name: `ipv4/conf/${bridge}/forwarding`, value: "1" });
  }
  return wanted;
}

/** A setting that this kernel lacks does not differ. */
function differs({ name, value }: NetSetting): boolean {
  const present = readNetSetting(name);
  return present !== undefined && present !== value;
}

/** Plans the steps. Without a plan, they take everything of ours down. */
export function planSteps(
  plan: Plan | undefined,
  { applied, before }: State,
  observed: Observed,
): Steps {
  const isCurrent = plan !== undefined && JSON.stringify(plan) === JSON.stringify(applied?.plan);
  const goal = { plan, applied, isCurrent };
  const firewalls = observed.firewalls.map((firewall) => compareFirewall(firewall, goal));
  const additions = plan ? linkCommands(plan, observed) : [];

  const hasBridge = observed.links.some(({ ifname }) => ifname === plan?.bridge);
  const wanted = plan ? bridgeSysctls(plan) : [];
  const sysctls = hasBridge ? wanted.filter(differs) : wanted;
  const startsForwarding = Boolean(plan?.forwards) && !isForwarding();

  const drift = [...planDrift(goal), ...firewalls.flatMap((firewall) => firewall.drift)];
  if (applied) {
    drift.push(...additions.flatMap((addition) => addition.drift ?? []));
    if (hasBridge) drift.push(...sysctls.map(({ name, value }) => `net/${name} is not ${value}`));
    if (startsForwarding) drift.push("forwarding is off");
  }

  return {
    stopsForwarding: before !== undefined && !plan?.forwards,
    removals: staleLinkCommands(plan, observed, applied?.plan),
    scripts: firewalls.filter(({ script }) => script !== ""),
    additions: additions.map(({ command }) => command),
    sysctls,
    startsForwarding,
    drift,
  };
}

/** The steps as commands. */
export function describeSteps(steps: Steps): string {
  const lines: string[] = [];
  if (steps.stopsForwarding) lines.push("sysctl net/ipv4/ip_forward=0");
  for (const command of steps.removals) lines.push(`ip ${command}`);
  for (const { family, backEnd, script } of steps.scripts) {
    lines.push(`${family}-${backEnd}-restore --noflush <<'RULES'\n${script}RULES`);
  }
  for (const command of steps.additions) lines.push(`ip ${command}`);
  for (const { name, value } of steps.sysctls) lines.push(`sysctl net/${name}=${value}`);
  if (steps.startsForwarding) lines.push("sysctl net/ipv4/ip_forward=1");
  return lines.join("\n");
}
