// The pieces that a summary's sentences are made of.

/** Lists the distinct items that fit into `room` columns, at least one, and counts the rest. */
export function listBriefly(items: readonly string[], { room = 110 } = {}): string {
  const distinct = [...new Set(items)];
  const shown: string[] = [];
  let used: number = 0;
  for (const item of distinct) {
    used += item.length + ", ".length;
    if (used >= room && shown.length > 0) break;
    shown.push(item);
  }

  const leftOut = distinct.length - shown.length;
  return leftOut > 0 ? `${shown.join(", ")} and ${leftOut} more` : shown.join(", ");
}

/** Joins the clauses that apply into a sentence. */
export function sentence(...clauses: (string | false | undefined)[]): string {
  return clauses.filter(Boolean).join("; ");
}
