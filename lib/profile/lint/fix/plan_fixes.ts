// The plan of `lint --fix`: the new content of each file. Nothing is written here.

import { Failure } from "../../../failure.ts";
import { decode, encode } from "../../../linux/bytes.ts";
import { followLinks, isWithin, readBytes } from "../../../linux/files.ts";
import type { FirejailSetup } from "../../../shared/profile_reader/firejail_setup.ts";
import {
  decodeProfile,
  FILE_LIMIT,
  hasLostLines,
  RULE_MARK,
} from "../../../shared/profile_reader/lines.ts";
import { profileFolders } from "../../../shared/profile_reader/locate.ts";
import { type Drafts, ProfileReader } from "../../../shared/profile_reader/reader.ts";
import { resolveProfile } from "../../../shared/profile_reader/resolve.ts";
import { filesToLint, resolveInPlace } from "../lint.ts";
import { onlyRestricts } from "../restricting.ts";
import { correctLine } from "./correct_line.ts";
import { reveals } from "./reveals.ts";

/** A file's text before and after. `path` is the name under which it was found. */
export interface Fix {
  path: string;
  before: string;
  after: string;
}

/** The files to change, and the same by their real paths for a reader. */
export interface FixPlan {
  fixes: Fix[];
  drafts: Drafts;
}

/** A line's directive, without the blanks around it, its comment and its ending. */
const DIRECTIVE = /[^ \t#\r](?:[^#\r]*[^ \t#\r])?/;
const LONE_CARRIAGE_RETURN = /\r(?!\r*\n)/g;

/** A file that cannot be read is left to lint, which says why. */
function unlessUnreadable<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

function currentBytes(path: string, { drafts }: ProfileReader): Uint8Array {
  return drafts.get(followLinks(path)) ?? readBytes(path, FILE_LIMIT) ?? new Uint8Array();
}

function withDraft(reader: ProfileReader, path: string, text: string): ProfileReader {
  const drafts = new Map(reader.drafts).set(followLinks(path), encode(text));
  return new ProfileReader(reader.context, drafts);
}

/** The row with the first line of `text` as its directive, and behind it any further ones. */
function rewriteRow(row: string, text: string): string {
  const [first, ...further] = text.split("\n");
  const ending = row.endsWith("\r") ? "\r" : "";
  return [row.replace(DIRECTIVE, () => first), ...further.map((line) => line + ending)].join("\n");
}

/** A file's text as UTF-8 without a BOM, and with each line corrected that can be. */
function correctLines(path: string, reader: ProfileReader): string {
  // It is read by itself, since what one profile adds to it, another may not.
  const profile = resolveProfile(path, reader);
  const rows = decodeProfile(currentBytes(path, reader), path).text.split("\n");
  const source = reader.source(path);
  const linesByRow = Map.groupBy(source.lines, ({ number }) => number);

  const faultsOfText = new Set(source.findings);
  const faults = profile.findings.filter((each) => each.file === path && !faultsOfText.has(each));
  const corrected = new Set<string>();
  for (const fault of faults) {
    // A row that is too long for firejail holds several lines.
    const [line, overflow] = linesByRow.get(fault.line) ?? [];
    if (!line || overflow || line.name === RULE_MARK) continue;

    const text = correctLine(line, fault, profile);
    // Several dropped files have one successor. The next round finds it included.
    const isRepeat = line.name === "include" && text !== undefined && corrected.has(text);
    if (text === undefined || isRepeat) continue;

    corrected.add(text);
    rows[line.number - 1] = rewriteRow(rows[line.number - 1], text);
  }
  return rows.join("\n");
}

/** Whether the lines that come to life in `revived` open nothing. */
function isSafeToRevive(path: string, reader: ProfileReader, revived: ProfileReader): boolean {
  if (path.endsWith(".profile")) {
    return !reveals(resolveProfile(path, reader), resolveProfile(path, revived));
  }

  // What an included file opens depends on the profile that includes it.
  const known = new Set(reader.source(path).lines.map(({ text }) => text));
  return revived.source(path).lines.every((line) => known.has(line.text) || onlyRestricts(line));
}

/** A file's text after one round of corrections. */
function correctFile(path: string, reader: ProfileReader): string {
  const text = correctLines(path, reader);
  if (!hasLostLines(text)) return text;

  // The revived lines are judged as they will be once they are corrected.
  const revived = withDraft(reader, path, text.replace(LONE_CARRIAGE_RETURN, "\n"));
  const withLineFeeds = correctLines(path, revived);
  const isSafe = isSafeToRevive(path, reader, withDraft(reader, path, withLineFeeds));
  return isSafe ? withLineFeeds : text;
}

/** The files that are named, and those in the user's own folder that they include; each once. */
function filesToFix(operands: readonly string[], reader: ProfileReader): string[] {
  const [ownFolder] = profileFolders(reader.context);
  const named = filesToLint(operands, reader.context);
  const included = named
    .flatMap((path) => unlessUnreadable(() => resolveInPlace(path, reader).files) ?? [])
    .filter((path) => isWithin(path, ownFolder));

  const byRealPath = Map.groupBy([...named, ...included], (path) => followLinks(path));
  return [...byRealPath.values()].map(([path]) => path);
}

/**
 * Works out the certain corrections of the files that lint would check. It goes on until there is
 * none, as one can bring up another.
 */
export function planFixes(operands: readonly string[], setup: FirejailSetup): FixPlan {
  const fixes = new Map<string, Fix>();
  let reader = new ProfileReader(setup);

  while (true) {
    const drafts = new Map(reader.drafts);
    let hasChanged: boolean = false;

    for (const path of filesToFix(operands, reader)) {
      const after = unlessUnreadable(() => correctFile(path, reader));
      if (after === undefined) continue;
      const current = decode(currentBytes(path, reader));
      if (after === current) continue;

      fixes.set(path, { path, before: fixes.get(path)?.before ?? current, after });
      drafts.set(followLinks(path), encode(after));
      hasChanged = true;
    }

    if (!hasChanged) return { fixes: [...fixes.values()], drafts };
    reader = new ProfileReader(setup, drafts);
  }
}
