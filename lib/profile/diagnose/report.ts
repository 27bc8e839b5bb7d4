// A diagnosis as it is printed: for programs, and for people.

import { basename } from "@std/path/posix";
import { printable } from "../../failure.ts";
import type { Profile } from "../../shared/profile_reader/resolve.ts";
import { includeChain, type Place } from "../../shared/sandbox_files/access.ts";
import { lastLines } from "../trials/trial.ts";
import type { Cure, Diagnosis } from "./diagnose.ts";
import { linesToAdd } from "./local_file.ts";
import type { Remedy } from "./remedies/remedies.ts";
import type { Outcome } from "./trials.ts";
import type { Wall } from "./walls.ts";

/** A guilty line, for programs. */
export interface GuiltyLine extends Place {
  /** The `include` lines that lead to it, the nearest first. */
  includedFrom: Place[];
  /** From 1. Lines with the same number break the program only together. */
  fault: number;
  /** The other lines that make the same setting, as all `whitelist` lines of one folder do. */
  sameSetting: Place[];
}

/** What `diagnose --json` prints. */
export interface Report {
  verdict: Diagnosis["verdict"];
  profile: string;
  starts: number;
  guilty: GuiltyLine[];
  remedies: Remedy[];
  /** The file to mend, and all the lines for its top. */
  file: string | null;
  lines: string[];
  written: boolean;
  /** The program's last lines in the failure that the verdict is about. */
  output: string[];
}

/** What a report has besides the diagnosis. */
export interface Circumstances {
  profile: Profile;
  written: boolean;
}

const LONGEST_COMMENT = 1000;
const SHOWN_OF_A_WALL = 3;
const SHOWN_OF_THE_FAILURE = 3;
const SHARED_PROFILES = ["default.profile", "server.profile"];

function guiltyLine({ entries: [first, ...others] }: Wall, fault: number): GuiltyLine {
  const [place, ...includedFrom] = includeChain(first);
  const sameSetting = others.map((entry) => includeChain(entry)[0]);
  return { ...place, includedFrom, fault, sameSetting };
}

/** The lines of all remedies in order, each remedy under a comment on what it opens. */
export function commentedLines({ remedies }: Cure): string[] {
  return remedies.flatMap(({ lines, opens, warning }) => {
    const notes = warning ? [`Opens ${opens}.`, `Warning: ${warning}`] : [`Opens ${opens}.`];
    // Firejail would read the rest of an overlong comment as a line.
    const comments = notes.map((note) => `# ${printable(note).slice(0, LONGEST_COMMENT)}`);
    return [...comments, ...lines];
  });
}

/** The last lines of a start that has failed. */
function lastWords({ works, output, checkSaid = [] }: Outcome): string[] {
  if (works) return [];
  return [...lastLines(output), ...checkSaid.map((line) => `check: ${line}`)];
}

/** The diagnosis, for programs. */
export function toReport(diagnosis: Diagnosis, { profile, written }: Circumstances): Report {
  const { verdict, starts, outcome } = diagnosis;
  const cure = "faults" in diagnosis ? diagnosis : undefined;
  const guilty = cure?.faults.flatMap(({ members }, index) =>
    members.map((wall) => guiltyLine(wall, index + 1))
  );

  return {
    verdict,
    profile: profile.path,
    starts,
    guilty: guilty ?? [],
    remedies: cure?.remedies ?? [],
    file: cure?.local.path ?? null,
    lines: cure ? linesToAdd(cure.remedies.flatMap(({ lines }) => lines), cure.local) : [],
    written,
    output: lastWords(cure?.verdict === "mended" ? cure.failure : outcome),
  };
}

function describeWall({ entries, empties }: Wall): string[] {
  const shown = entries.slice(0, empties === undefined ? SHOWN_OF_A_WALL : 1);
  const lines = shown.flatMap((entry) => {
    const [{ file, line, text }, ...includes] = includeChain(entry);
    const chain = includes.map((include) => `    included from ${include.file}:${include.line}`);
    return [`  ${file}:${line}: ${text}`, ...chain];
  });

  const more = entries.length - shown.length;
  if (more > 0) lines.push(`  and ${more} more ${entries[0].line.name} lines`);
  if (empties !== undefined) lines.push(`  All in ${empties} that is not whitelisted is hidden.`);
  return lines;
}

function nameMembers(members: readonly Wall[]): string {
  if (members.length > 1) return "these lines, which break it only together";
  return members[0].entries.length > 1 ? "these lines" : "this line";
}

/** Marks another program's line, so that it cannot pass for ours. */
function asQuoted(line: string): string {
  return `  | ${line.replaceAll("\t", " ")}`;
}

function describeFaults({ faults, failure }: Cure): string[] {
  // This lets the user see whether it is the failure that they mean.
  const said = lastWords(failure).slice(-SHOWN_OF_THE_FAILURE).map(asQuoted);
  const causes = faults.flatMap(({ members }, index) => {
    const heading = `${index === 0 ? "That is" : "And"} because of ${nameMembers(members)}:`;
    return [heading, ...members.flatMap(describeWall), ""];
  });
  return [`Under its profile, ${failure.how}.`, ...said, "", ...causes];
}

function describeRemedies(cure: Cure): string[] {
  return linesToAdd(commentedLines(cure), cure.local).map((line) => `  ${line}`);
}

function describeCure(cure: Cure, { profile, written }: Circumstances): string[] {
  const { verdict, local, outcome } = cure;
  if (verdict === "unproven") {
    const heading = `These lines at the top of ${local.path} should mend that, but ${outcome.how}:`;
    return [...describeFaults(cure), heading, ...describeRemedies(cure)];
  }

  const heading = written
    ? `It works with these lines, which are now at the top of ${local.path}:`
    : `It works with these lines at the top of ${local.path} (--write adds them):`;
  const lines = [...describeFaults(cure), heading, ...describeRemedies(cure)];

  if (!local.include) lines.push("", "The profile includes no .local file early enough for them.");
  if (local.hides !== undefined) {
    lines.push("", `Without the last line, that file would take the place of ${local.hides}.`);
  }
  if (SHARED_PROFILES.includes(basename(profile.path))) {
    lines.push("", "They hold for every program that has no profile of its own.");
  }
  return lines;
}

function describeVerdict(diagnosis: Diagnosis, circumstances: Circumstances): string[] {
  if ("faults" in diagnosis) return describeCure(diagnosis, circumstances);

  const { path, context } = circumstances.profile;
  const { verdict, outcome: { how, doubt } } = diagnosis;
  if (verdict === "works") {
    return [
      `It works under ${path}: ${how}.`,
      "If the fault does not show that way, use --ask or another --check.",
    ];
  }
  if (verdict === "fails-with-any-profile") {
    return [
      `It works with no profile, but even with an empty one, ${how}.`,
      context.uid === 0
        ? "Under any profile, root loses dac_override, unless a caps.keep line names it."
        : 'Any profile replaces ~/.config/pulse, unless it has "keep-config-pulse".',
    ];
  }
  return [
    `It also fails with no profile: ${how}.`,
    doubt ??
      `So no line of ${path} is to blame. Try it without firejail, which has walls of its own.`,
  ];
}

/** The diagnosis, for people. */
export function formatDiagnosis(diagnosis: Diagnosis, circumstances: Circumstances): string {
  const said = lastWords(diagnosis.outcome).map(asQuoted);
  if (said.length > 0) said.unshift("", "Its last output:");
  return [...describeVerdict(diagnosis, circumstances), ...said].map(printable).join("\n");
}
