import { levenshteinDistance } from "@std/text/levenshtein-distance";
import { quote } from "../../failure.ts";

/** The slips that turn `word` into `meant`. Levenshtein counts a swap of neighbours as two. */
function slips(word: string, meant: string): number {
  let distance = levenshteinDistance(word, meant);
  let swaps = 0;

  for (let at = 0; at + 1 < word.length; at++) {
    const pair = word[at + 1] + word[at];
    if (!meant.includes(pair)) continue;

    const swapped = word.slice(0, at) + pair + word.slice(at + 2);
    const left = levenshteinDistance(swapped, meant);
    if (left + 1 >= distance) continue;
    word = swapped;
    distance = left;
    swaps++;
  }
  return swaps + distance;
}

/** The known word that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let allowed = Math.max(1, Math.floor(word.length / 3));

  for (const candidate of known) {
    if (Math.abs(candidate.length - word.length) > allowed) continue;
    const found = slips(word.toLowerCase(), candidate.toLowerCase());
    if (found > allowed) continue;
    best = candidate;
    allowed = found - 1;
  }
  return best;
}

/** The end of a message that offers the nearest known word; empty if none is close. */
export function suggestion(word: string, known: Iterable<string>): string {
  const found = nearest(word, known);
  return found === undefined ? "" : `; did you mean ${quote(found)}?`;
}
