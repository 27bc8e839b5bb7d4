import { runCommand } from "../lib/shared/cli/command.ts";
import { UsageFailure } from "../lib/shared/cli/options.ts";
import { pass, print, tell } from "../lib/shared/cli/output.ts";
import { TIMED_OUT } from "../lib/failure.ts";
import { relaySignals } from "../lib/linux/signals.ts";
import { command, policyOf, type RunFlags } from "../lib/run/command.ts";
import { describeBlocked, describeDiscarded, hintAfterFailure } from "../lib/run/explain/report.ts";
import type { Policy } from "../lib/run/policy.ts";
import type { Outcome } from "../lib/run/result.ts";
import { execute, previewRun } from "../lib/run/run.ts";
import { parseSize } from "../lib/shared/cli/units.ts";

/** Whether the output is held back until the command has ended. */
function keepsOutput(options: RunFlags): boolean {
  return options.json || options["silent-ok"];
}

function maxOutputOf(options: RunFlags): number | undefined {
  if (!keepsOutput(options)) return 0;

  const size = options["max-output"];
  return size === undefined ? undefined : parseSize(size, "max-output");
}

async function printKeptOutput({ tails: { stdout, stderr } }: Outcome): Promise<void> {
  await pass(stdout.bytes(), "stdout");
  await pass(stderr.bytes(), "stderr");
  if (stdout.isTruncated || stderr.isTruncated) {
    tell(command, "only the end of the output is kept; see --max-output");
  }
}

function tellEnding({ result, status }: Outcome, options: RunFlags): void {
  if (result.outOfMemory) {
    tell(command, `the command was ended for using more than ${options["total-memory"]} of memory`);
  } else if (result.timedOut === "wall") {
    tell(command, `the command was ended after ${options.timeout}`);
  } else if (result.timedOut === "idle") {
    tell(command, `the command was ended after ${options["idle-timeout"]} without output`);
  } else if (result.tmpOverflowed) {
    tell(command, "the command was ended because its /tmp had grown too large; see --tmp-size");
  } else if (options["silent-ok"]) {
    const ending = result.signal ?? `status ${status}`;
    tell(command, `the command ended with ${ending}`);
  }
}

/** What the walls have done to the run. Without --explain, that is only for a terminal. */
function tellFindings({ result, status, view }: Outcome, options: RunFlags): void {
  if (!options.explain && !Deno.stderr.isTerminal()) return;

  const lines = describeDiscarded(result);
  const hasFailedByItself = status !== 0 && !result.timedOut && result.signal === null;
  const hasReason = Boolean(result.refusedHosts?.length);
  if (options.explain) lines.push(...describeBlocked(result));
  else if (hasFailedByItself && !hasReason) lines.push(hintAfterFailure(view));
  for (const line of lines) tell(command, line);
}

async function run(policy: Policy, words: readonly string[], options: RunFlags): Promise<number> {
  const heldMessages: string[] = [];
  const tellOrHold = (message: string) => {
    if (options["silent-ok"]) heldMessages.push(message);
    else tell(command, message);
  };

  const outcome = await execute(policy, words, {
    input: { inherit: true },
    maxOutput: maxOutputOf(options),
    inheritOutput: !keepsOutput(options),
    skipDiscarded: !options.json && !Deno.stderr.isTerminal(),
    // A proxy that is there only for --explain is heard in the end.
    onProxyMessage: policy.allowHosts ? tellOrHold : undefined,
    // The listeners stay until the exit, since taking them off costs a fiftieth of a short run.
    onStart: relaySignals,
  });

  const status = outcome.result.timedOut ? TIMED_OUT : outcome.status;
  if (options["silent-ok"] && status === 0) return 0;
  for (const message of heldMessages) tell(command, message);

  if (options.json) {
    print(JSON.stringify(outcome.result));
  } else {
    if (options["silent-ok"]) await printKeptOutput(outcome);
    tellEnding(outcome, options);
    tellFindings(outcome, options);
  }
  return status;
}

function dryRun(policy: Policy, words: readonly string[]): number {
  print(previewRun(policy, words));
  return 0;
}

await runCommand(command, async (options, words) => {
  if (words.length === 0) throw new UsageFailure("no command is named");
  if (options["max-output"] !== undefined && !keepsOutput(options)) {
    throw new UsageFailure("--max-output needs --json or --silent-ok");
  }

  const policy = policyOf(options);
  return options["dry-run"] ? dryRun(policy, words) : await run(policy, words, options);
});
