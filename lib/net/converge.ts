// The steps from the network as it is to a plan, or to nothing of ours.

import { Failure } from "../failure.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { readText } from "../linux/files.ts";
import { readNetSetting, writeNetSetting } from "../linux/sysctl.ts";
import { finishTools, requireTool, startTool } from "../linux/tool.ts";
import {
  type Family,
  overridingLines,
  ownLines,
  parseSaved,
  restoreScript,
  type Saved,
  startRestore,
  startSave,
} from "./firewall.ts";
import { isForwarding, restoreSettings, settingsAtStake, startForwarding } from "./forwarding.ts";
import {
  linkCommands,
  type Links,
  parseLinks,
  staleLinkCommands,
  startIp,
  startLinks,
} from "./links.ts";
import type { Plan } from "./plan.ts";
import { type State, writeRecord } from "./state.ts";

/** The network as it is. */
export interface Observed extends Links {
  firewalls: { family: Family; backEnd: string; saved: Saved }[];
}

/** What is to be done, in order. */
export interface Steps {
  stopsForwarding: boolean;
  removals: string[];
  scripts: { family: Family; backEnd: string; script: string }[];
  additions: string[];
  settings: [name: string, value: string][];
  startsForwarding: boolean;
  /** How the network differs from the plan. */
  drift: string[];
}

/** The IPv4 name servers of the host. */
export function hostResolvers(): string[] {
  return Array.from(
    readText("/etc/resolv.conf")?.matchAll(/^nameserver[ \t]+(\d+(?:\.\d+){3})\b/gm) ?? [],
    ([, ip]) => ip,
  );
}

function firewallsOf(backEnds: readonly string[]): { family: Family; backEnd: string }[] {
  const families: Family[] = readNetSetting("ipv6/conf/all/forwarding") === undefined
    ? ["iptables"]
    : ["iptables", "ip6tables"];
  return [...new Set(backEnds)].flatMap((backEnd) =>
    families.map((family) => ({ family, backEnd }))
  );
}

/** Reads the network, and the firewalls of those back ends. */
export function observe(backEnds: readonly string[]): Observed {
  const firewalls = firewallsOf(backEnds);
  const [links, ...saved] = finishTools([
    startLinks(),
    ...firewalls.map(({ family, backEnd }) => startSave(family, backEnd)),
  ]);
  return {
    ...parseLinks(links),
    firewalls: firewalls.map((each, index) => ({ ...each, saved: parseSaved(saved[index]) })),
  };
}

function differences(family: Family, recorded: Saved, found: Saved): string[] {
  const some = (lines: Saved, others: Saved, what: string) => {
    const known = new Set(others);
    const odd = lines.filter((line) => !known.has(line));
    return odd.length > 0
      ? [`${family} ${what}: -t ${odd[0]}${odd.length > 1 ? `, and ${odd.length - 1} more` : ""}`]
      : [];
  };
  const listed = [...some(recorded, found, "lacks"), ...some(found, recorded, "has gained")];
  const byChain = (lines: Saved) =>
    lines.toSorted((a, b) =>
      +(a.split(" ", 3).join() > b.split(" ", 3).join()) -
      +(a.split(" ", 3).join() < b.split(" ", 3).join())
    ).join("\n");
  const isSame = recorded.join("\n") === found.join("\n") || byChain(recorded) === byChain(found);
  return listed.length > 0 || isSame
    ? listed
    : [`${family} has our rules twice, or in another order`];
}

/** Plans the steps. Without a plan, they take everything of ours down. */
export function planSteps(
  plan: Plan | undefined,
  { applied, before }: State,
  observed: Observed,
): Steps {
  const isCurrent = plan !== undefined && JSON.stringify(plan) === JSON.stringify(applied?.plan);
  const drift = isCurrent || !plan ? [] : [
    applied
      ? "the config, the default route or the resolver has changed since the last up"
      : "the network is not up",
  ];
  const scripts = observed.firewalls.map(({ family, backEnd, saved }) => {
    if (backEnd !== plan?.backEnd) return { family, backEnd, script: restoreScript({}, saved) };
    const [rules, recorded] = family === "iptables"
      ? [plan.rules, applied?.saved]
      : [plan.rules6, applied?.saved6];
    const moved = overridingLines(saved, plan.bridge);
    const found = [
      ...recorded ? differences(family, recorded, ownLines(saved)) : [],
      ...moved.map((line) => `${family} has this before our rules: -t ${line}`),
    ];
    drift.push(...found);
    return {
      family,
      backEnd,
      script: isCurrent && found.length === 0 ? "" : restoreScript(rules, saved, moved),
    };
  }).filter(({ script }) => script);
  const additions = plan ? linkCommands(plan, observed) : [];
  // Packets from 127.0.0.1 to a published port, and to a resolver on loopback, cross the bridge. The firewall lets no other through.
  const wanted: Steps["settings"] = plan
    ? [[`ipv6/conf/${plan.bridge}/disable_ipv6`, "1"], [
      `ipv4/conf/${plan.bridge}/route_localnet`,
      "1",
    ]]
    : [];
  if (plan?.forwards && isForwarding()) wanted.push([`ipv4/conf/${plan.bridge}/forwarding`, "1"]);
  const isNew = !observed.links.some(({ ifname }) => ifname === plan?.bridge);
  const settings = wanted.filter(([name, value]) =>
    isNew || (readNetSetting(name) ?? value) !== value
  );
  const startsForwarding = Boolean(plan?.forwards) && !isForwarding();
  if (applied) {
    drift.push(
      ...additions.flatMap((step) => step.drift ?? []),
      ...isNew ? [] : settings.map(([name, value]) => `net/${name} is not ${value}`),
    );
    if (startsForwarding) drift.push("forwarding is off");
  }
  return {
    stopsForwarding: before !== undefined && !plan?.forwards,
    removals: staleLinkCommands(plan, observed, applied?.plan),
    scripts,
    additions: additions.map(({ command }) => command),
    settings,
    startsForwarding,
    drift,
  };
}

function requireBridgeFilter(): void {
  if (readNetSetting("bridge/bridge-nf-call-iptables") !== undefined) return;
  try {
    startTool([requireTool("modprobe", "kmod"), "br_netfilter"])();
  } catch (error) {
    throw error instanceof Failure
      ? new Failure(`cannot keep jails apart without the module br_netfilter: ${error.message}`)
      : error;
  }
  // The module starts out filtering every bridge, which would cut off other people's.
  for (const name of ["iptables", "ip6tables", "arptables"]) {
    writeNetSetting(`bridge/bridge-nf-call-${name}`, "0");
  }
}

/**
 * Carries the steps out. The walls stand before a bridge is made, and until it is gone. Each program holds `lock`, so
 * that one which outlives a killed run cannot cross the next.
 */
export function applySteps(
  steps: Steps,
  plan: Plan | undefined,
  state: State,
  lock: Descriptor,
): void {
  const { scripts, removals, additions, settings, startsForwarding, stopsForwarding } = steps;
  if (
    plan && scripts.length + removals.length + additions.length + settings.length === 0 &&
    !startsForwarding &&
    !stopsForwarding
  ) return;
  const before = state.before ?? (startsForwarding ? settingsAtStake() : undefined);
  if (plan) {
    Object.assign(state, { before, backEnds: [...new Set([...state.backEnds, plan.backEnd])] });
    writeRecord("net", state);
    requireBridgeFilter();
  }
  if (stopsForwarding) restoreSettings(before!);
  startIp(removals, [], [lock])();
  // One at a time: with the nft back end, two that delete rules at once make each other fail.
  for (
    const { family, backEnd, script } of scripts.toSorted((a, b) =>
      +(b.backEnd === plan?.backEnd) - +(a.backEnd === plan?.backEnd)
    )
  ) {
    startRestore(family, backEnd, script, [lock])();
  }
  if (!plan) return writeRecord("net", undefined);
  const [, saved, saved6 = ""] = finishTools([
    startIp(additions, [], [lock]),
    ...firewallsOf([plan.backEnd]).map(({ family, backEnd }) => startSave(family, backEnd)),
  ]);
  for (const [name, value] of settings) writeNetSetting(name, value);
  if (startsForwarding) startForwarding();
  const applied = {
    plan,
    saved: ownLines(parseSaved(saved)),
    saved6: ownLines(parseSaved(saved6)),
  };
  writeRecord(
    "net",
    {
      backEnds: [plan.backEnd],
      before: plan.forwards ? before : undefined,
      applied,
    } satisfies State,
  );
}

/** The steps as commands. */
export function describeSteps(
  { stopsForwarding, removals, scripts, additions, settings, startsForwarding }: Steps,
): string {
  return [
    ...stopsForwarding ? ["sysctl net/ipv4/ip_forward=0"] : [],
    ...removals.map((command) => `ip ${command}`),
    ...scripts.map(({ family, backEnd, script }) =>
      `${family}-${backEnd}-restore --noflush <<'RULES'\n${script}RULES`
    ),
    ...additions.map((command) => `ip ${command}`),
    ...settings.map(([name, value]) => `sysctl net/${name}=${value}`),
    ...startsForwarding ? ["sysctl net/ipv4/ip_forward=1"] : [],
  ].join("\n");
}
