// Firewall rules as data, and the one place that prints them in the words of iptables.

import type { Port } from "./keys.ts";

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
  states?: readonly ("RELATED" | "ESTABLISHED" | "DNAT")[];
  /** The port of a bridge by which it came in. */
  bridgePort?: string;
  /** It goes from one port of a bridge to another, and is not routed. */
  isBridged?: true;
  isToHost?: true;
  isNotFromHost?: true;
}

/** What becomes of a packet that matches. */
export type Target =
  | "ACCEPT"
  | "DROP"
  | "REJECT"
  | "RETURN"
  | "MASQUERADE"
  | "FIREDOOR-PORTS"
  | { newDestination: string }
  | { newSource: string };

/** One rule. */
export interface Rule {
  matches: Matches;
  target: Target;
}

/** Our chain `FIREDOOR-NAME`. The built-in chain `NAME`, if there is one, jumps to it first. */
export interface Chain {
  table: "filter" | "nat";
  name: "INPUT" | "FORWARD" | "OUTPUT" | "PREROUTING" | "POSTROUTING" | "PORTS";
  rules: Rule[];
}

/** The text of each chain's rules, by `TABLE NAME`. */
export type PrintedChains = Record<string, string[]>;

type MatchValues = Required<Matches>;

const MATCH_TEXT: { [Name in keyof MatchValues]: (value: MatchValues[Name]) => string } = {
  inInterface: (name) => `-i ${name}`,
  outInterface: (name) => `-o ${name}`,
  notOutInterface: (name) => `! -o ${name}`,
  source: (address) => `-s ${address}`,
  notSource: (address) => `! -s ${address}`,
  destination: (address) => `-d ${address}`,
  notDestination: (address) => `! -d ${address}`,
  port: ({ protocol, port }) => `-p ${protocol} -m ${protocol} --dport ${port}`,
  states: (states) => `-m conntrack --ctstate ${states.join(",")}`,
  bridgePort: (name) => `-m physdev --physdev-in ${name}`,
  isBridged: () => "-m physdev --physdev-is-bridged",
  isToHost: () => "-m addrtype --dst-type LOCAL",
  isNotFromHost: () => "-m addrtype ! --src-type LOCAL",
};

function printMatch<Name extends keyof MatchValues>(name: Name, matches: MatchValues): string {
  return MATCH_TEXT[name](matches[name]);
}

function printTarget(target: Target): string {
  if (typeof target === "string") return `-j ${target}`;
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
