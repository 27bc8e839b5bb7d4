// Scripts for `iptables-restore --noflush`. Only lines that name a chain of ours are ever written.

import { HOOKS, ownLines, PREFIX, type Saved } from "./firewall.ts";
import type { PrintedChains } from "./rules/rule.ts";

/** A firewall's present lines that bear on a script. */
interface Present {
  own: Saved;
  overriding: Saved;
}

/** A table's chains that have rules, by their names without the prefix. */
function chainsOf(table: string, chains: PrintedChains): Map<string, string[]> {
  const found = new Map<string, string[]>();
  for (const [key, rules] of Object.entries(chains)) {
    const [itsTable, name] = key.split(" ");
    if (itsTable === table && rules.length > 0) found.set(name, rules);
  }
  return found;
}

/** The lines that leave one jump to each wanted chain, and none to another. */
function jumpLines(
  table: string,
  wanted: ReadonlyMap<string, unknown>,
  { own, overriding }: Present,
): string[] {
  const lines: string[] = [];
  for (const hook of HOOKS) {
    const jump = `${hook} -j ${PREFIX}${hook}`;
    const copies = own.filter((line) => line === `${table} -A ${jump}`);
    const isOverridden = overriding.some((line) => line.startsWith(`${table} -A ${hook} `));
    if (wanted.has(hook) && copies.length === 1 && !isOverridden) continue;

    lines.push(...copies.map(() => `-D ${jump}`));
    if (wanted.has(hook)) lines.push(`-I ${jump}`);
  }
  return lines;
}

function tableScript(table: string, chains: PrintedChains, present: Present): string {
  const wanted = chainsOf(table, chains);
  const unwanted = present.own
    .filter((line) => line.startsWith(`${table} -N `))
    .map((line) => line.split(PREFIX)[1])
    .filter((name) => !wanted.has(name));

  const lines = [
    // Declaring a chain empties it.
    ...[...wanted.keys(), ...unwanted].map((name) => `:${PREFIX}${name} - [0:0]`),
    ...[...wanted].flatMap(([name, rules]) => rules.map((rule) => `-A ${PREFIX}${name} ${rule}`)),
    ...jumpLines(table, wanted, present),
    ...unwanted.map((name) => `-X ${PREFIX}${name}`),
  ];
  return lines.length > 0 ? `*${table}\n${lines.join("\n")}\nCOMMIT\n` : "";
}

/**
 * The script that leaves exactly `chains` of ours in a firewall that holds `saved`. A jump that has
 * one of the `overriding` lines before it goes first again.
 */
export function restoreScript(chains: PrintedChains, saved: Saved, overriding: Saved = []): string {
  const present = { own: ownLines(saved), overriding };

  // The filter comes first, so that no port is forwarded before the walls stand.
  return ["filter", "mangle", "nat"].map((table) => tableScript(table, chains, present)).join("");
}

/** How many lines of ours a firewall has once it holds `chains`. */
export function lineCount(chains: PrintedChains): number {
  let count = 0;
  for (const [key, rules] of Object.entries(chains)) {
    if (rules.length === 0) continue;
    const declarationAndJump = HOOKS.includes(key.split(" ")[1]) ? 2 : 1;
    count += declarationAndJump + rules.length;
  }
  return count;
}
