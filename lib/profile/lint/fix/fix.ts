// `lint --fix`: writes a plan's files, or shows how they would change.

import { Failure, printable, quote } from "../../../failure.ts";
import { encode } from "../../../linux/bytes.ts";
import { followLinks, may } from "../../../linux/files.ts";
import { replaceFile } from "../../../linux/replace_file.ts";
import { shortName } from "../lint.ts";
import { diffLines } from "./diff.ts";
import type { Fix } from "./plan_fixes.ts";

/** A fix as a diff. For a terminal, control characters are spelled out. */
export function formatFix(
  fix: Fix,
  { cwd, forTerminal }: { cwd: string; forTerminal: boolean },
): string {
  const lines = diffLines(fix, shortName(fix.path, cwd));
  if (!forTerminal) return lines.join("\n");
  return lines.map((line) => line.split("\t").map(printable).join("\t")).join("\n");
}

/** Replaces the file, or the one that it is a link to. Throws a `Failure` and leaves it if not. */
export function applyFix({ path, after }: Fix): void {
  const real = followLinks(path);
  // Renaming would replace even a file that its owner has made read-only.
  if (!may("write", real)) throw new Failure(`cannot fix ${quote(path)}: you may not write to it`);
  replaceFile(real, (file) => file.write(encode(after)));
}
