// A fix as a unified diff.

import type { Fix } from "./plan_fixes.ts";

/** A line with its ending, and whether it is kept, taken out or put in. */
interface Row {
  mark: " " | "-" | "+";
  text: string;
}

const CONTEXT_ROWS = 2;

/** A fix changes a few lines at a time, so the two texts are soon alike again. */
const FARTHEST_MATCH = 40;

const AFTER_LINE_FEED = /(?<=\n)/;

/** How many lines to pass over on each side to reach two that are alike; all, if none are. */
function nextMatch(before: string[], after: string[]): { removed: number; added: number } {
  for (let distance = 0; distance < before.length + after.length; distance++) {
    for (let removed = 0; removed <= distance && removed < before.length; removed++) {
      const added = distance - removed;
      if (before[removed] === after[added]) return { removed, added };
    }
  }
  return { removed: before.length, added: after.length };
}

function align(before: string[], after: string[]): Row[] {
  const rows: Row[] = [];
  let inBefore: number = 0;
  let inAfter: number = 0;

  while (inBefore < before.length || inAfter < after.length) {
    if (before[inBefore] === after[inAfter]) {
      rows.push({ mark: " ", text: before[inBefore++] });
      inAfter++;
      continue;
    }

    const { removed, added } = nextMatch(
      before.slice(inBefore, inBefore + FARTHEST_MATCH),
      after.slice(inAfter, inAfter + FARTHEST_MATCH),
    );
    for (let n = 0; n < removed; n++) rows.push({ mark: "-", text: before[inBefore++] });
    for (let n = 0; n < added; n++) rows.push({ mark: "+", text: after[inAfter++] });
  }
  return rows;
}

function formatRow({ mark, text }: Row): string[] {
  if (text.endsWith("\n")) return [mark + text.slice(0, -1)];
  return [mark + text, "\\ No newline at end of file"];
}

/** The changed rows with their context, each stretch with the lines at which it starts. */
function hunksOf(rows: Row[]): { oldStart: number; newStart: number; rows: Row[] }[] {
  const hunks: ReturnType<typeof hunksOf> = [];
  let oldStart: number = 1;
  let newStart: number = 1;
  let isOpen: boolean = false;

  for (const [at, row] of rows.entries()) {
    const near = rows.slice(Math.max(0, at - CONTEXT_ROWS), at + CONTEXT_ROWS + 1);
    const isShown = near.some(({ mark }) => mark !== " ");
    if (isShown && !isOpen) hunks.push({ oldStart, newStart, rows: [] });
    if (isShown) hunks.at(-1)!.rows.push(row);
    isOpen = isShown;

    if (row.mark !== "+") oldStart++;
    if (row.mark !== "-") newStart++;
  }
  return hunks;
}

/** The lines of a diff that `patch -p0` takes. `name` stands for the file. */
export function diffLines({ before, after }: Fix, name: string): string[] {
  const linesOf = (text: string) => text.split(AFTER_LINE_FEED).filter(Boolean);
  const hunks = hunksOf(align(linesOf(before), linesOf(after)));

  const body = hunks.flatMap(({ oldStart, newStart, rows }) => {
    const countBut = (other: Row["mark"]) => rows.filter(({ mark }) => mark !== other).length;
    const header = `@@ -${oldStart},${countBut("+")} +${newStart},${countBut("-")} @@`;
    return [header, ...rows.flatMap(formatRow)];
  });
  // A tab ends the name, which may have spaces.
  return [`--- ${name}\t`, `+++ ${name}\t`, ...body];
}
