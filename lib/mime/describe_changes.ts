import { printable } from "../failure.ts";
import { type Line, parseKeyFile } from "../shared/desktop/key_file.ts";
import type { Change } from "../shared/desktop/pending_files.ts";

function pairsOf(text: string): Line[] {
  return parseKeyFile(text).filter(({ key }) => key);
}

/** Those of `lines` that `others` lacks, each with `sign` in front. */
function marked(sign: string, lines: readonly Line[], others: readonly Line[]): Line[] {
  const identity = ({ section, text }: Line) => `${section}\n${text.trimEnd()}`;
  const known = new Set(others.map(identity));
  return lines.filter((line) => !known.has(identity(line)))
    .map((line) => ({ ...line, text: `${sign} ${line.text.trimEnd()}` }));
}

function describeChange({ path, before = "", after }: Change): string[] {
  if (after === undefined) return [`${path}: removed`];

  const old = pairsOf(before);
  const now = pairsOf(after);
  const changed = [...marked("-", old, now), ...marked("+", now, old)];

  const described = [`${path}:`];
  for (const [section, lines] of Map.groupBy(changed, ({ section }) => section)) {
    if (section !== undefined) described.push(`  [${section}]`);
    described.push(...lines.map(({ text }) => text));
  }
  return described;
}

/** The lines that changes remove (`-`) and add (`+`), under their files and sections. */
export function describeChanges(changes: readonly Change[]): string {
  return changes.flatMap(describeChange).map(printable).join("\n");
}
