// Firewall rules as data, and the one place that prints them in the words of iptables.

import type { Port } from "../ports.ts";

/** The bit of a packet's mark that lets it through the routing guard (../guard.ts). */
export const STAMP = "0x2000000";

/** What a packet must be like for a rule to apply. Every match has to hold. */
export interface Matches {
  inInterface?: string;
  outInterface?: string;
  notOutInterface?: string;
  source?: string;
  notSource?: string;
  destination?: string;
  notDestination?: string;
  port?: Port;
  /** The states of its connection, of which one has to hold. */
  states?: readonly ("NEW" | "RELATED" | "ESTABLISHED" | "DNAT")[];
  /** The port of a bridge by which it came in. */
  bridgePort?: string;
  /** It goes from one port of a bridge to another, and is not routed. */
  isBridged?: true;
  isToHost?: true;
  isNotFromHost?: true;
  isTcp?: true;
  /** It is TCP, and cannot open a connection. */
  continuesTcp?: true;
  icmpv6?: "neighbour-solicitation" | "neighbour-advertisement";
  /** Whether its connection has the stamp. */
  isStamped?: boolean;
}

/** The name of a chain of ours that is no hook, after `FIREDOOR-`. */
export type Branch = "PORTS" | "TO-HOST";

/** What becomes of a packet that matches. */
export type Target =
  | "ACCEPT"
  | "DROP"
  | "REJECT"
  | "RETURN"
  | "MASQUERADE"
  | "reset"
  | "stamp connection"
  | "stamp packet"
  | { jump: Branch }
  /** Unlike a jump, this does not come back to the next rule. */
  | { goTo: Branch }
  | { newDestination: string }
  | { newSource: string };

/** One rule. */
export interface Rule {
  matches: Matches;
  target: Target;
}

/** Our chain `FIREDOOR-NAME`. The built-in chain `NAME`, if there is one, jumps to it first. */
export interface Chain {
  table: "filter" | "nat" | "mangle";
  name: "INPUT" | "FORWARD" | "OUTPUT" | "PREROUTING" | "POSTROUTING" | Branch;
  rules: Rule[];
}

/** The text of each chain's rules, by `TABLE NAME`. */
export type PrintedChains = Record<string, string[]>;

/** The packets of connections that have been let through. */
export const KNOWN = ["RELATED", "ESTABLISHED"] as const;

/** What IPv6 has in the place of ARP. */
export const NEIGHBOUR_DISCOVERY: readonly Matches[] = [
  { icmpv6: "neighbour-solicitation" },
  { icmpv6: "neighbour-advertisement" },
];

/** The matches for an address, and for a port there if one is given. */
export function toward({ address, port }: { address: string; port?: Port }): Matches {
  return port ? { destination: address, port } : { destination: address };
}

type MatchValues = Required<Matches>;

function printPort({ protocol, port, last }: Port): string {
  return `-p ${protocol} -m ${protocol} --dport ${last ? `${port}:${last}` : port}`;
}

const MATCH_TEXT: { [Name in keyof MatchValues]: (value: MatchValues[Name]) => string } = {
  inInterface: (name) => `-i ${name}`,
  outInterface: (name) => `-o ${name}`,
  notOutInterface: (name) => `! -o ${name}`,
  source: (address) => `-s ${address}`,
  notSource: (address) => `! -s ${address}`,
  destination: (address) => `-d ${address}`,
  notDestination: (address) => `! -d ${address}`,
  port: printPort,
  states: (states) => `-m conntrack --ctstate ${states.join(",")}`,
  bridgePort: (name) => `-m physdev --physdev-in ${name}`,
  isBridged: () => "-m physdev --physdev-is-bridged",
  isToHost: () => "-m addrtype --dst-type LOCAL",
  isNotFromHost: () => "-m addrtype ! --src-type LOCAL",
  isTcp: () => "-p tcp",
  continuesTcp: () => "-p tcp -m tcp --tcp-flags SYN NONE",
  icmpv6: (type) => `-p ipv6-icmp -m icmp6 --icmpv6-type ${type}`,
  isStamped: (has) => `-m connmark --mark ${has ? STAMP : 0}/${STAMP}`,
};

const TARGET_TEXT: Record<string, string> = {
  "reset": "REJECT --reject-with tcp-reset",
  "stamp connection": `CONNMARK --or-mark ${STAMP}`,
  "stamp packet": `MARK --or-mark ${STAMP}`,
};

function printMatch<Name extends keyof MatchValues>(name: Name, matches: MatchValues): string {
  return MATCH_TEXT[name](matches[name]);
}

function printTarget(target: Target): string {
  if (typeof target === "string") return `-j ${TARGET_TEXT[target] ?? target}`;
  if ("jump" in target) return `-j FIREDOOR-${target.jump}`;
  if ("goTo" in target) return `-g FIREDOOR-${target.goTo}`;
  if ("newSource" in target) return `-j SNAT --to-source ${target.newSource}`;
  return `-j DNAT --to-destination ${target.newDestination}`;
}

function printRule({ matches, target }: Rule): string {
  // A match whose value is undefined is not skipped, since the rule would then let more through.
  const names = Object.keys(matches) as (keyof Matches)[];
  const printed = names.map((name) => printMatch(name, matches as MatchValues));
  return [...printed, printTarget(target)].join(" ");
}

/** Prints the rules of some chains, each with its matches in the order in which they were given. */
export function printChains(chains: readonly Chain[]): PrintedChains {
  return Object.fromEntries(
    chains.map(({ table, name, rules }) => [`${table} ${name}`, rules.map(printRule)]),
  );
}
