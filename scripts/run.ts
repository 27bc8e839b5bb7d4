import { runCommand } from "../lib/shared/cli/command.ts";
import { UsageFailure } from "../lib/shared/cli/options.ts";
import { pass, print, tell } from "../lib/shared/cli/output.ts";
import { TIMED_OUT } from "../lib/failure.ts";
import { describeLaunch } from "../lib/firejail/describe.ts";
import { relaySignals } from "../lib/linux/signals.ts";
import { command, policyOf } from "../lib/run/command.ts";
import { execute, previewRun } from "../lib/run/run.ts";
import { parseSize } from "../lib/shared/cli/units.ts";

await runCommand(command, async (options, operands) => {
  if (operands.length === 0) throw new UsageFailure("no command is named");
  const { json, "silent-ok": silentOk, "max-output": cap } = options;
  const keeps = json || silentOk;
  if (cap !== undefined && !keeps) {
    throw new UsageFailure("--max-output needs --json or --silent-ok");
  }
  const policy = policyOf(options);
  if (options["dry-run"]) return print(describeLaunch(previewRun(policy, operands))), 0;

  using signals = new DisposableStack();
  const { result, status, tails } = await execute(policy, operands, {
    input: { inherit: true },
    maxOutput: !keeps ? 0 : cap === undefined ? undefined : parseSize(cap, "max-output"),
    inheritOutput: !keeps,
    onStart: (kill) => signals.use(relaySignals(kill)),
  });
  const code = result.timedOut ? TIMED_OUT : status;
  if (silentOk && code === 0) return 0;
  if (json) return print(JSON.stringify(result)), code;
  if (silentOk) {
    await pass(tails[0].bytes(), "stdout");
    await pass(tails[1].bytes(), "stderr");
    if (tails.some((tail) => tail.isTruncated)) {
      tell(command, "only the end of the output is kept; see --max-output");
    }
  }
  if (result.timedOut === "wall") tell(command, `the command was ended after ${options.timeout}`);
  else if (result.timedOut) {
    tell(command, `the command was ended after ${options["idle-timeout"]} without output`);
  } else if (silentOk) {
    tell(command, `the command ended with ${result.signal ?? `status ${status}`}`);
  }
  return code;
});
