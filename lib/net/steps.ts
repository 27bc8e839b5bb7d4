// The steps from the network as it is to a plan, or to nothing of ours.

import { readNetSetting } from "../linux/sysctl.ts";
import { ipv6Commands, linkCommands, staleLinkCommands } from "./bridge.ts";
import {
  type ByFamily,
  byFamily,
  FAMILIES,
  type Family,
  type Firewall,
  overridingLines,
} from "./firewall.ts";
import { firewallDrift } from "./firewall_drift.ts";
import { isForwarding, SWITCH } from "./forwarding.ts";
import { type GuardCommands, guardCommands } from "./guard.ts";
import { type Outdated, outdatedJails } from "./jail_walls.ts";
import { IP_FLAG } from "./links.ts";
import type { Observed, ObservedFirewall } from "./observe.ts";
import type { Plan, PlannedBridge } from "./plan.ts";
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
  stopsForwarding: Family[];
  /** Commands for `ip`, as are the additions. */
  removals: string[];
  scripts: FirewallScript[];
  guard: ByFamily<GuardCommands>;
  jails: Outdated[];
  additions: string[];
  sysctls: NetSetting[];
  additions6: string[];
  startsForwarding: Family[];
  /** How the host differs from what was last applied, and from the plan. */
  drift: string[];
}

/** What is amiss in one firewall, and the script that mends it, which is empty if none is due. */
function compareFirewall(
  { family, backEnd, saved }: ObservedFirewall,
  plan: Plan | undefined,
  applied: State["applied"],
): FirewallScript & { drift: string[] } {
  if (backEnd !== plan?.backEnd) {
    return { family, backEnd, script: restoreScript({}, saved), drift: [] };
  }

  const { rules } = plan.families[family];
  const recorded = applied?.saved[family];
  const overriding = overridingLines(saved, plan.bridges.map(({ name }) => name));

  const drift = recorded ? firewallDrift(family, recorded, saved) : [];
  if (!recorded) drift.push(`${family} has lost rules while they were put in`);
  for (const line of overriding) drift.push(`${family} has this before our rules: -t ${line}`);

  const isCurrent = JSON.stringify(rules) === JSON.stringify(applied?.plan.families[family].rules);
  const isInOrder = isCurrent && drift.length === 0;
  const script = isInOrder ? "" : restoreScript(rules, saved, overriding);
  return { family, backEnd, script, drift };
}

function bridgeSysctls({ name, address6 }: PlannedBridge, plan: Plan): NetSetting[] {
  const wanted: Record<string, string> = {
    [`ipv6/conf/${name}/accept_ra`]: "0",
    [`ipv6/conf/${name}/disable_ipv6`]: address6 ? "0" : "1",
    // Packets from 127.0.0.1 to a published port, and to a resolver on loopback, cross the bridge.
    // The firewall lets no other through.
    [`ipv4/conf/${name}/route_localnet`]: "1",
    // The routing guard's half for what a jail sends.
    [`ipv4/conf/${name}/src_valid_mark`]: "1",
    [`ipv4/conf/${name}/rp_filter`]: "1",
  };
  if (plan.families.iptables.forwards && isForwarding("iptables")) {
    wanted[`ipv4/conf/${name}/forwarding`] = "1";
  }
  return Object.entries(wanted).map(([name, value]) => ({ name, value }));
}

/** A setting that this kernel lacks does not differ, and nor does one of a missing bridge. */
function differs({ name, value }: NetSetting): boolean {
  const present = readNetSetting(name);
  return present !== undefined && present !== value;
}

function dueSysctls(bridge: PlannedBridge, plan: Plan, { links }: Observed): NetSetting[] {
  const exists = links.some(({ ifname }) => ifname === bridge.name);
  const wanted = bridgeSysctls(bridge, plan);
  return exists ? wanted.filter(differs) : wanted;
}

function guardDrift(guard: ByFamily<GuardCommands>): string[] {
  return FAMILIES
    .filter((family) => guard[family].additions.length + guard[family].removals.length > 0)
    .map((family) => `"ip ${IP_FLAG[family]} rule" lacks our guard, or has another rule before it`);
}

function jailDrift({ jail, isBare }: Outdated): string {
  if (isBare) return `${jail.name} has no walls of its own, so a firewall reload would expose it`;
  return `the walls inside ${jail.name} are out of date`;
}

/** Plans the steps. Without a plan, they take everything of ours down. */
export function planSteps(
  plan: Plan | undefined,
  { applied, before }: State,
  observed: Observed,
): Steps {
  const bridges = plan?.bridges ?? [];
  const firewalls = observed.firewalls.map((firewall) => compareFirewall(firewall, plan, applied));
  const guard = byFamily((family) =>
    guardCommands(plan?.families[family].guard ?? [], observed.policyRules[family])
  );
  const jails = plan?.networks.length ? outdatedJails(plan, observed) : [];

  const additions = bridges.flatMap((bridge) => linkCommands(bridge, observed, applied?.plan));
  const additions6 = bridges.flatMap((bridge) => ipv6Commands(bridge, observed));
  const sysctls = bridges.flatMap((bridge) => dueSysctls(bridge, plan!, observed));

  const forwards = (family: Family) => Boolean(plan?.families[family].forwards);
  const startsForwarding = FAMILIES.filter((family) => forwards(family) && !isForwarding(family));

  return {
    stopsForwarding: FAMILIES.filter((family) => before[family] && !forwards(family)),
    removals: staleLinkCommands(plan, observed, applied?.plan),
    scripts: firewalls.filter(({ script }) => script !== ""),
    guard,
    jails,
    additions: additions.map(({ command }) => command),
    sysctls,
    additions6: additions6.map(({ command }) => command),
    startsForwarding,
    drift: [
      ...firewalls.flatMap(({ drift }) => drift),
      ...guardDrift(guard),
      ...jails.map(jailDrift),
      ...[...additions, ...additions6].flatMap(({ drift }) => drift ?? []),
      ...sysctls.filter(differs).map(({ name, value }) => `net/${name} is not ${value}`),
      ...startsForwarding.map((family) => `forwarding is off: net/${SWITCH[family]} is 0`),
    ],
  };
}

/** The steps as commands; empty if there are none. */
export function describeSteps(steps: Steps): string {
  const ofGuard = (part: keyof GuardCommands) =>
    FAMILIES.flatMap((family) =>
      steps.guard[family][part].map((command) => `ip ${IP_FLAG[family]} ${command}`)
    );

  return [
    ...steps.stopsForwarding.map((family) => `sysctl net/${SWITCH[family]}=0`),
    ...steps.removals.map((command) => `ip ${command}`),
    ...steps.scripts.map(({ family, backEnd, script }) =>
      `${family}-${backEnd}-restore --noflush <<'RULES'\n${script}RULES`
    ),
    ...ofGuard("additions"),
    ...ofGuard("removals"),
    ...steps.jails.map(({ jail }) => `# renew the walls inside ${jail.name}`),
    ...steps.additions.map((command) => `ip ${command}`),
    ...steps.sysctls.map(({ name, value }) => `sysctl net/${name}=${value}`),
    ...steps.additions6.map((command) => `ip ${command}`),
    ...steps.startsForwarding.map((family) => `sysctl net/${SWITCH[family]}=1`),
  ].join("\n");
}
