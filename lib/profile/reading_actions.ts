// The actions of `firedoor-profile` that only read profiles, and start no program.

import { resolve } from "@std/path/posix";
import { command } from "./command.ts";
import { UsageFailure, type Values } from "../shared/cli/options.ts";
import { print, progress, tell } from "../shared/cli/output.ts";
import { Failure, printable, quote } from "../failure.ts";
import { inspectHost } from "../firejail/host.ts";
import {
  findFirejailSetup,
  type FirejailSetup,
  requireKnownVersion,
} from "../shared/profile_reader/firejail_setup.ts";
import { explainProfile, flatten, formatSummary } from "./explain/explain.ts";
import { explainPaths } from "./explain/why.ts";
import { applyFix, formatFix } from "./lint/fix/fix.ts";
import { type Fix, planFixes } from "./lint/fix/plan_fixes.ts";
import { formatFinding, lintWith, shortName } from "./lint/lint.ts";
import type { Finding } from "../shared/profile_reader/finding.ts";
import { LOST_LINES } from "../shared/profile_reader/lines.ts";
import { requireLoadable } from "../shared/profile_reader/load.ts";
import { locateProfile, profileSuggestion } from "../shared/profile_reader/locate.ts";
import { ProfileReader } from "../shared/profile_reader/reader.ts";
import { type Profile, resolveProfile } from "../shared/profile_reader/resolve.ts";
import { formatAccess } from "../shared/sandbox_files/access.ts";

type Options = Values<typeof command.options>;

const LEADING_HOME = /^(?:~|\$\{HOME\})(?=\/|$)/;

/** Runs `explain`, and gives the exit status. */
export function explainAction([name]: string[], options: Options): number {
  if (options.json && options.flat) throw new UsageFailure("--flat does not go with --json");
  const profile = profileNamed(name, chosenSetup(options));

  if (options.json) printJson(explainProfile(profile));
  else if (options.flat) print(flatten(profile));
  else print(formatSummary(profile));
  return 0;
}

/** Runs `why`, and gives the exit status. */
export function whyAction([name, ...operands]: string[], options: Options): number {
  const setup = chosenSetup(options);
  const profile = profileNamed(name, setup);
  const paths = operands.map((operand) => absolutePath(operand, setup));
  const answers = explainPaths(profile, paths);

  for (const answer of answers) {
    if (options.json) printJson(answer);
    else print(formatAccess(answer));
  }
  return 0;
}

/** Runs `lint`, and gives the exit status. */
export function lintAction(operands: string[], options: Options): number {
  const setup = chosenSetup(options);
  const isDryRun = options["dry-run"];
  if (isDryRun && options.json) throw new UsageFailure("--dry-run does not go with --json");

  const plan = options.fix || isDryRun ? planFixes(operands, setup) : undefined;
  const results = plan?.fixes.map((fix) => carryOut(fix, options, setup)) ?? [];
  const reader = new ProfileReader(setup, isDryRun ? plan?.drafts : undefined);
  const findings = lintWithProgress(operands, reader);

  if (options.json) {
    printJson(findings);
  } else if (findings.length > 0) {
    print(findings.map((finding) => formatFinding(finding, setup.cwd)).join("\n"));
  }
  const hasError = findings.some(({ severity }) => severity === "error");
  return hasError || results.includes("failed") ? 1 : 0;
}

/** Shows a fix, or writes it. A file that cannot be written does not hold up the others. */
function carryOut(fix: Fix, options: Options, { cwd }: FirejailSetup): "done" | "failed" {
  if (options["dry-run"]) {
    print(formatFix(fix, { cwd, forTerminal: Deno.stdout.isTerminal() }));
    return "done";
  }

  try {
    applyFix(fix);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    tell(command, error.message);
    return "failed";
  }
  if (!options.json) print(`fixed ${printable(shortName(fix.path, cwd))}`);
  return "done";
}

function chosenSetup({ "firejail-version": version }: Options): FirejailSetup {
  if (version !== undefined) requireKnownVersion(version);
  return findFirejailSetup(inspectHost(), { version });
}

/** The profile that firejail would use for a name. Tells the user if it is not that name's own. */
function profileNamed(name: string, setup: FirejailSetup): Profile {
  const { path, isOwn } = locateProfile(name, setup);
  if (!isOwn) {
    const suggestion = profileSuggestion(name, setup);
    tell(command, `${quote(name)} has no profile, so firejail uses ${path}${suggestion}`);
  }

  const profile = requireLoadable(resolveProfile(path, new ProfileReader(setup)));
  const lost = profile.findings.find(({ message }) => message === LOST_LINES);
  if (lost) tell(command, `${lost.file}:${lost.line}: ${lost.message}`);
  return profile;
}

function absolutePath(operand: string, { cwd, home }: FirejailSetup): string {
  return resolve(cwd, operand.replace(LEADING_HOME, () => home));
}

function lintWithProgress(operands: string[], reader: ProfileReader): Finding[] {
  using line = progress();
  return lintWith(reader, operands, line.show);
}

function printJson(data: unknown): void {
  print(JSON.stringify(data, null, 2));
}
