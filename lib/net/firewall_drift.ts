// How a firewall has changed since our rules were put in it.

import { type Family, ownLines, type Saved } from "./firewall.ts";

function linesNotIn(others: Saved, lines: Saved): Saved {
  const known = new Set(others);
  return lines.filter((line) => !known.has(line));
}

function summarize([first, ...rest]: Saved): string {
  return rest.length > 0 ? `-t ${first}, and ${rest.length} more` : `-t ${first}`;
}

/** The lines as one text, in which the order of the chains does not show, but that within each. */
function sortedByChain(lines: Saved): string {
  const chainOf = (line: string) => line.split(" ", 3).join();
  const byChain = (a: string, b: string) => {
    if (chainOf(a) === chainOf(b)) return 0;
    return chainOf(a) < chainOf(b) ? -1 : 1;
  };
  return lines.toSorted(byChain).join("\n");
}

/** How our lines among `saved` differ from the `recorded` ones, in a sentence for each way. */
export function firewallDrift(family: Family, recorded: Saved, saved: Saved): string[] {
  const found = ownLines(saved);
  const lost = linesNotIn(found, recorded);
  const gained = linesNotIn(recorded, found);

  const drift: string[] = [];
  if (lost.length > 0) drift.push(`${family} lacks: ${summarize(lost)}`);
  if (gained.length > 0) drift.push(`${family} has gained: ${summarize(gained)}`);
  if (drift.length > 0) return drift;

  const isSame = recorded.join("\n") === found.join("\n") ||
    sortedByChain(recorded) === sortedByChain(found);
  return isSame ? [] : [`${family} has our rules twice, or in another order`];
}
