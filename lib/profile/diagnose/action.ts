// `firedoor-profile diagnose`, from its options to its exit status.

import { basename } from "@std/path/posix";
import { Failure, quote } from "../../failure.ts";
import { type Host, inspectHost } from "../../firejail/host.ts";
import { requireUsable } from "../../firejail/plan.ts";
import { UsageFailure, type Values } from "../../shared/cli/options.ts";
import { print, progress, tell } from "../../shared/cli/output.ts";
import { parseDuration } from "../../shared/cli/units.ts";
import { findFirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import { locateToRun, requireLoadable } from "../../shared/profile_reader/load.ts";
import { ProfileReader } from "../../shared/profile_reader/reader.ts";
import { type Profile, resolveProfile } from "../../shared/profile_reader/resolve.ts";
import { requireProgram } from "../../shared/programs/real_program.ts";
import { command as manual } from "../command.ts";
import { diagnose, type Diagnosis, type Request } from "./diagnose.ts";
import { type Judge, judgeByAsking, judgeByCheck, judgeByExit } from "./judges.ts";
import { addLines } from "./local_file.ts";
import { requireNoOwnDisplay } from "./obstacles.ts";
import { askYesOrNo } from "./questions.ts";
import { commentedLines, formatDiagnosis, toReport } from "./report.ts";

type Options = Values<typeof manual.options>;

const PROGRESS_TICK_MS = 120;

function chosenJudge({ ask, check, deadline }: Options, signal: AbortSignal): Judge {
  if (ask) {
    if (check !== undefined) throw new UsageFailure("--ask does not go with --check");
    if (deadline !== undefined) throw new UsageFailure("--ask does not go with --deadline");
    return judgeByAsking(signal);
  }

  const usualDeadline = check === undefined ? "60s" : "10s";
  const deadlineMs = parseDuration(deadline ?? usualDeadline, "deadline");
  if (deadlineMs === 0) throw new UsageFailure("--deadline must be above zero");
  if (check === undefined) return judgeByExit(deadlineMs, signal);

  if (check.trim() === "") throw new UsageFailure("--check needs a shell command");
  return judgeByCheck(check, deadlineMs, signal);
}

/** The profile as plain firejail reads it from here, with all its flaws. */
function profileToDiagnose(program: string, named: string | undefined, host: Host): Profile {
  const setup = findFirejailSetup(host);
  const path = locateToRun(program, named, setup);
  return requireLoadable(resolveProfile(path, new ProfileReader(setup)));
}

async function requireConsent(name: string, { profile, signal }: Request): Promise<void> {
  const warning = `this starts ${quote(name)} about a dozen times, with fewer of the walls of ` +
    `${profile.path}, and also with none. It can then read and change all your files, and use ` +
    "the network. Do that only with a program and input that you trust, and close it first.";
  tell(manual, warning);

  const agrees = await askYesOrNo("Go on?", signal);
  if (agrees === undefined) throw new Failure("nothing was run: there is no answer; use --yes");
  if (!agrees) throw new Failure("nothing was run");
}

async function diagnoseWithProgress(request: Request): Promise<Diagnosis> {
  using line = progress();
  let latest = { title: "checking", began: performance.now() };
  const onProgress = (title: string) => {
    latest = { title, began: performance.now() };
  };

  // One start may take a minute.
  const ticker = setInterval(() => {
    const seconds = Math.floor((performance.now() - latest.began) / 1000);
    line.show(seconds > 0 ? `${latest.title}, for ${seconds} s` : latest.title);
  }, PROGRESS_TICK_MS);
  try {
    return await diagnose({ ...request, onProgress });
  } finally {
    clearInterval(ticker);
  }
}

/** Diagnoses a command, prints the result, and gives the exit status. */
export async function diagnoseCommand(
  [name, ...args]: readonly string[],
  options: Options,
  signal: AbortSignal,
): Promise<number> {
  if (basename(name) === "firejail") {
    throw new UsageFailure("name the program without firejail, and any profile with --profile");
  }

  const judge = chosenJudge(options, signal);
  const host = inspectHost();
  requireUsable(host);
  const command = [requireProgram(name, host), ...args];
  const profile = profileToDiagnose(name, options.profile, host);
  requireNoOwnDisplay(profile);

  const request = { command, profile, host, judge, signal, onProgress() {} };
  if (!options.yes) await requireConsent(name, request);
  // With --ask, each question tells how far the search is.
  const diagnosis = options.ask ? await diagnose(request) : await diagnoseWithProgress(request);

  let written: boolean = false;
  try {
    if (options.write && diagnosis.verdict === "mended") {
      addLines(commentedLines(diagnosis), diagnosis.local);
      written = true;
    }
  } finally {
    // If the file cannot be written, the user still gets the lines.
    if (options.json) print(JSON.stringify(toReport(diagnosis, { profile, written }), null, 2));
    else print(formatDiagnosis(diagnosis, { profile, written }));
  }
  return diagnosis.verdict === "mended" || diagnosis.verdict === "works" ? 0 : 1;
}
