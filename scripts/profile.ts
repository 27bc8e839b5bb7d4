import { resolve } from "@std/path/posix";
import { command } from "../lib/profile/command.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/action.ts";
import { UsageFailure, type Values } from "../lib/shared/cli/options.ts";
import { print, progress, tell } from "../lib/shared/cli/output.ts";
import { parseDuration } from "../lib/shared/cli/units.ts";
import { Failure, printable, quote } from "../lib/failure.ts";
import { inspectHost } from "../lib/firejail/host.ts";
import { onTermination } from "../lib/linux/signals.ts";
import {
  findFirejailSetup,
  type FirejailSetup,
  requireKnownVersion,
} from "../lib/shared/profile_reader/firejail_setup.ts";
import { diagnoseCommand } from "../lib/profile/diagnose/action.ts";
import { explainProfile, flatten, formatSummary } from "../lib/profile/explain/explain.ts";
import { explainPaths } from "../lib/profile/explain/why.ts";
import { applyFix, formatFix } from "../lib/profile/lint/fix/fix.ts";
import { type Fix, planFixes } from "../lib/profile/lint/fix/plan_fixes.ts";
import { formatFinding, lintWith, shortName } from "../lib/profile/lint/lint.ts";
import type { Finding } from "../lib/shared/profile_reader/finding.ts";
import { LOST_LINES } from "../lib/shared/profile_reader/lines.ts";
import { requireLoadable } from "../lib/shared/profile_reader/load.ts";
import { locateProfile, profileSuggestion } from "../lib/shared/profile_reader/locate.ts";
import { ProfileReader } from "../lib/shared/profile_reader/reader.ts";
import { type Profile, resolveProfile } from "../lib/shared/profile_reader/resolve.ts";
import { commandSubject } from "../lib/profile/trials/command_subject.ts";
import { jailSubject } from "../lib/profile/trials/jail_subject.ts";
import type { Subject } from "../lib/profile/trials/subject.ts";
import { tighten, type Tightening } from "../lib/profile/trials/tighten.ts";
import { formatAccess } from "../lib/shared/sandbox_files/access.ts";

type Options = Values<typeof command.options>;

const LEADING_HOME = /^(?:~|\$\{HOME\})(?=\/|$)/;

function explainAction([name]: string[], options: Options): number {
  const profile = profileNamed(name, chosenSetup(options));

  if (options.json) printJson(explainProfile(profile));
  else if (options.flat) print(flatten(profile));
  else print(formatSummary(profile));
  return 0;
}

function whyAction([name, ...operands]: string[], options: Options): number {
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

function lintAction(operands: string[], options: Options): number {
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

async function tightenAction(operands: string[], options: Options): Promise<number> {
  const { check, deadline = "10s", output } = options;
  const deadlineMs = parseDuration(deadline, "deadline");
  if (!check || deadlineMs === 0) {
    throw new UsageFailure("tighten needs --check, and a deadline above zero");
  }

  const subject = chosenSubject(operands, options);

  return await untilInterrupted(async (signal) => {
    const text = await tightenWithProgress({ subject, check, deadlineMs, output, signal });
    if (output === undefined) print(text.trimEnd());
    return 0;
  });
}

function diagnoseAction(operands: string[], options: Options): Promise<number> {
  return untilInterrupted((signal) => diagnoseCommand(operands, options, signal));
}

/** Gives the status of `work`, or that of the signal which has made it stop. */
async function untilInterrupted(work: (signal: AbortSignal) => Promise<number>): Promise<number> {
  const abort = new AbortController();
  using _ = onTermination((signalNumber) => abort.abort(128 + signalNumber));
  try {
    return await work(abort.signal);
  } catch (error) {
    if (abort.signal.aborted) return abort.signal.reason;
    throw error;
  }
}

function chosenSubject(operands: string[], { jail, config, profile }: Options): Subject {
  if (jail === undefined) {
    if (operands.length === 0) throw new UsageFailure("tighten takes a COMMAND, or --jail");
    if (config !== undefined) throw new UsageFailure("--config goes only with --jail");
    return commandSubject(operands, profile, inspectHost());
  }

  if (operands.length > 0) throw new UsageFailure("--jail does not go with a COMMAND");
  const report = (message: string) => tell(command, message);
  return jailSubject({ name: jail, configFile: config, profile, report }, inspectHost());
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

async function tightenWithProgress(request: Omit<Tightening, "onProgress">): Promise<string> {
  using line = progress();
  return await tighten({ ...request, onProgress: line.show });
}

function printJson(data: unknown): void {
  print(JSON.stringify(data, null, 2));
}

const ACTIONS = {
  explain: explainAction,
  why: whyAction,
  lint: lintAction,
  diagnose: diagnoseAction,
  tighten: tightenAction,
};

await runCommand(command, (options, words) => {
  const { action, operands } = chooseAction(command.actions, options, words);
  if (options.json && options.flat) throw new UsageFailure("--flat does not go with --json");
  return ACTIONS[action](operands, options);
});
