// The actions of `firedoor-profile` that start programs.

import { inspectHost } from "../firejail/host.ts";
import { onTermination } from "../linux/signals.ts";
import { UsageFailure, type Values } from "../shared/cli/options.ts";
import { print, progress, tell } from "../shared/cli/output.ts";
import { parseDuration } from "../shared/cli/units.ts";
import { command } from "./command.ts";
import { diagnoseCommand } from "./diagnose/action.ts";
import { commandSubject } from "./trials/command_subject.ts";
import { jailSubject } from "./trials/jail_subject.ts";
import type { Subject } from "./trials/subject.ts";
import { tighten, type Tightening } from "./trials/tighten.ts";

type Options = Values<typeof command.options>;

/** Runs `tighten`, and gives the exit status. */
export async function tightenAction(operands: string[], options: Options): Promise<number> {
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

/** Runs `diagnose`, and gives the exit status. */
export function diagnoseAction(operands: string[], options: Options): Promise<number> {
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

async function tightenWithProgress(request: Omit<Tightening, "onProgress">): Promise<string> {
  using line = progress();
  return await tighten({ ...request, onProgress: line.show });
}
