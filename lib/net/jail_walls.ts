// Puts the rules of rules/jail_chains.ts into the jails' namespaces, and keeps them up to date.
//
// Reading them back would take two programs for each jail. So what was put in is recorded, as
// `walls-IP.json`. A service cannot change them, as it lacks the capability `net_admin`.

import { type Descriptor, open } from "../linux/descriptor.ts";
import { readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { inNetwork } from "../linux/network_namespace.ts";
import { startTimeOf } from "../linux/process_tree.ts";
import { writeNetSetting } from "../linux/sysctl.ts";
import { portName } from "./address.ts";
import { type Family, parseSaved, startRestore, startSave } from "./firewall.ts";
import { type Links, startIp } from "./links.ts";
import { partsOf, type Plan } from "./plan.ts";
import { restoreScript } from "./restore_script.ts";
import { jailChains, type Place } from "./rules/jail_chains.ts";
import { printChains, type PrintedChains } from "./rules/rule.ts";
import { readRecord, recordedJails, writeRecord } from "./state.ts";

/** What a jail's namespace holds of ours. */
export interface JailWalls {
  backEnd: string;
  rules: PrintedChains;
  /** Without this, IPv6 is switched off there. */
  ipv6?: { rules: PrintedChains; address: string; gateway: string };
}

/** A jail that `firedoor-service` has started, with the process by which its namespace is found. */
export interface RunningJail {
  name: string;
  ip: string;
  firejail: { pid: number; started: string | undefined };
}

/** A jail whose walls are not as planned. */
export interface Outdated {
  jail: RunningJail;
  walls: JailWalls;
  /** Whether it has none at all, as when an earlier release has started it. */
  isBare: boolean;
}

/** A namespace's own addresses, in /proc/net/fib_trie. */
const OWN_ADDRESS = /(\d+(?:\.\d+){3})\n\s*\/32 host LOCAL/g;

function placeOf(ip: string, plan: Plan, family: Family): Place | undefined {
  const networks = partsOf(plan.networks, family);
  for (const network of networks) {
    const jail = network.jails.find(({ link }) => link === portName(ip));
    if (jail) return { jail, network, networks, host: plan.families[family].host };
  }
}

/** The walls of the jail at `ip`. One that no config knows any more is closed. */
export function planJailWalls(ip: string, plan: Plan): JailWalls {
  const rules = printChains(jailChains(placeOf(ip, plan, "iptables")));
  const place6 = placeOf(ip, plan, "ip6tables");
  if (!place6) return { backEnd: plan.backEnd, rules };

  const { gateway, subnet } = place6.network;
  const address = `${place6.jail.ip}/${subnet.split("/")[1]}`;
  const ipv6 = { rules: printChains(jailChains(place6)), address, gateway };
  return { backEnd: plan.backEnd, rules, ipv6 };
}

/** Records what the namespace of the jail at `ip` holds, or that it is gone. */
export function recordWalls(ip: string, walls: JailWalls | undefined): void {
  writeRecord(`walls-${ip}`, walls && { walls });
}

/** Runs in a jail's namespace. A new one has no chains of ours, so it is not read. */
export function restoreWalls(
  { backEnd, rules, ipv6 }: JailWalls,
  { isNew }: { isNew: boolean },
): void {
  const restore = (family: Family, chains: PrintedChains) => {
    const firewall = { family, backEnd };
    const saved = isNew ? [] : parseSaved(startSave(firewall)());
    startRestore(firewall, restoreScript(chains, saved), { keep: [] })();
  };

  restore("iptables", rules);
  if (ipv6) restore("ip6tables", ipv6.rules);
}

/** Runs in a jail's namespace, once that has its walls and its link. */
export function switchIpv6({ ipv6 }: JailWalls): void {
  // The address is this jail's alone, and its only router is the host.
  writeNetSetting("ipv6/conf/eth0/accept_dad", "0");
  writeNetSetting("ipv6/conf/eth0/accept_ra", "0");
  writeNetSetting("ipv6/conf/eth0/disable_ipv6", ipv6 ? "0" : "1");
  if (!ipv6) return;

  startIp([
    `address replace ${ipv6.address} dev eth0 nodad`,
    `route replace default via ${ipv6.gateway}`,
  ], { flags: ["-6"] })();
}

/** The addresses of a process's namespace, but loopback's; undefined if it cannot be seen. */
export function addressesInside(pid: number): string[] | undefined {
  const table = attempt(() => readText(`/proc/${pid}/net/fib_trie`));
  if (table === undefined) return undefined;
  return Array.from(table.matchAll(OWN_ADDRESS), ([, ip]) => ip).filter((ip) => ip !== "127.0.0.1");
}

/** The address that a jail has, which need not be the one in its config. */
function runningJail(name: string, { links }: Links): RunningJail | undefined {
  const firejail = readRecord<Pick<RunningJail, "firejail">>(`jail-${name}`)?.firejail;
  if (!firejail?.started || startTimeOf(firejail.pid) !== firejail.started) return undefined;

  const addresses = addressesInside(firejail.pid) ?? [];
  const ip = addresses.find((each) => links.some(({ ifname }) => ifname === portName(each)));
  return ip === undefined ? undefined : { name, ip, firejail };
}

/** The running jails whose walls differ from the plan's. */
export function outdatedJails(plan: Plan, host: Links): Outdated[] {
  const jails = recordedJails().flatMap((name) => runningJail(name, host) ?? []);

  return jails.flatMap((jail) => {
    const recorded = readRecord<{ walls: JailWalls }>(`walls-${jail.ip}`)?.walls;
    // Walls in a second back end would leave the old ones standing.
    const walls = { ...planJailWalls(jail.ip, plan), backEnd: recorded?.backEnd ?? plan.backEnd };

    const isCurrent = JSON.stringify(walls) === JSON.stringify(recorded);
    return isCurrent ? [] : [{ jail, walls, isBare: !recorded }];
  });
}

/** Undefined if the jail has ended. Its id is checked after the opening, as it may be reused. */
function openNamespace({ firejail }: RunningJail): Descriptor | undefined {
  const namespace = attempt(() => open(`/proc/${firejail.pid}/ns/net`));
  if (startTimeOf(firejail.pid) === firejail.started) return namespace;
  namespace?.[Symbol.dispose]();
}

/** Brings a running jail's walls up to date. Its connections stay. */
export function renewWalls({ jail, walls }: Outdated): void {
  using namespace = openNamespace(jail);
  if (!namespace) return;

  inNetwork(namespace, () => {
    restoreWalls(walls, { isNew: false });
    switchIpv6(walls);
  });
  recordWalls(jail.ip, walls);
}
