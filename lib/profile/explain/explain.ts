// The three forms that `explain` prints: for programs, for people, and for firejail.

import { printable } from "../../failure.ts";
import { RULE_MARK } from "../../shared/profile_reader/lines.ts";
import type { Profile } from "../../shared/profile_reader/resolve.ts";
import { formatRule } from "../../shared/rules/rule.ts";
import { type Place, placeFields } from "../../shared/sandbox_files/access.ts";
import { summarize } from "./summary.ts";

/** What `explain --json` prints. */
export interface Explanation {
  profile: string;
  firejailVersion: string;
  /** A sentence for each topic. */
  summary: Record<string, string>;
  /** The files read, in order. */
  files: string[];
  /** The lines that take effect. */
  lines: Place[];
  /** The lines that this host's firejail skips. */
  skipped: (Place & { reason: string })[];
  rules: Place[];
}

const TOPIC_COLUMNS = 14;

/**
 * While more than 66 columns are left: as many words as fit, or one long word, and the space behind
 * them. Otherwise all the rest.
 */
const FULL_LINE_OR_REST = /(?=.{67})(.{1,66}|\S+) |.+/g;

/**
 * All that is known of a profile, for programs.
 *
 * @throws {Failure} If a whitelisted path cannot be examined, such as one that is too long.
 *
 * @example Ask about one topic
 * ```ts
 * import { explainProfile, inspectHost, loadProfile } from "./firedoor/lib/mod.ts";
 *
 * const { summary } = explainProfile(loadProfile("mupdf", inspectHost()));
 * console.log(summary.network.split(";")[0]); // none
 * ```
 */
export function explainProfile(profile: Profile): Explanation {
  return {
    profile: profile.path,
    firejailVersion: profile.context.version,
    summary: summarize(profile),
    files: profile.files,
    lines: profile.entries.map(placeFields),
    skipped: profile.skipped.map((entry) => ({
      ...placeFields(entry),
      reason: entry.problem.message,
    })),
    rules: profile.rules.map(placeFields),
  };
}

function formatTopic(topic: string, text: string): string {
  const indent = " ".repeat(TOPIC_COLUMNS);
  const wrapped = printable(text).replace(
    FULL_LINE_OR_REST,
    (rest, fullLine) => fullLine ? `${fullLine}\n${indent}` : rest,
  );
  return topic.padEnd(TOPIC_COLUMNS) + wrapped;
}

/** The summary as one screen of text. */
export function formatSummary(profile: Profile): string {
  const { path, entries, files } = profile;
  const heading = `${printable(path)}: ${entries.length} lines from ${new Set(files).size} files`;
  const rows = Object.entries(summarize(profile)).map(([topic, text]) => formatTopic(topic, text));
  return [heading, ...rows].join("\n");
}

/**
 * One profile, without includes, conditions or `ignore`, that firejail reads to the same effect
 * here.
 *
 * @throws Nothing: it reads no file.
 *
 * @example Find a line, whichever file it is in
 * ```ts
 * import { flattenProfile, inspectHost, loadProfile } from "./firedoor/lib/mod.ts";
 *
 * const text = flattenProfile(loadProfile("mupdf", inspectHost()));
 * console.log(text.split("\n").includes("net none")); // true
 * ```
 */
export function flatten({ entries, rules, path }: Profile): string {
  const lines = [
    `# ${printable(path)}, with all that it includes.`,
    ...rules.map(({ rule }) => `${RULE_MARK} ${formatRule(rule)}`),
  ];

  let currentFile: string | undefined;
  for (const { line } of entries) {
    if (line.file !== currentFile) lines.push("", `# ${printable(line.file)}`);
    currentFile = line.file;
    lines.push(line.text);
  }
  return lines.join("\n");
}
