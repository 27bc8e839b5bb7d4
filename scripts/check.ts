import { check } from "../lib/check/check.ts";
import { checkDriver } from "../lib/check/driver/check_driver.ts";
import { formatDriverReport, formatReport } from "../lib/check/format_report.ts";
import { probe, PROBE_FLAG } from "../lib/check/probe.ts";
import { command } from "../lib/check/command.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { UsageFailure } from "../lib/shared/cli/options.ts";
import { print } from "../lib/shared/cli/output.ts";
import { quote } from "../lib/failure.ts";
import { inspectHost } from "../lib/firejail/host.ts";

/** What this command does when a check starts it inside a sandbox. */
async function answerAsProbe(): Promise<never> {
  const [, orders, file] = Deno.args;
  const findings = await probe(JSON.parse(orders), file);
  print(JSON.stringify(findings));
  Deno.exit(0);
}

if (Deno.args[0] === PROBE_FLAG) await answerAsProbe();

await runCommand(command, async ({ viewer, allow, driver, image, json }, operands) => {
  if (operands.length > 0) {
    throw new UsageFailure(`cannot use ${quote(operands[0])}: name a viewer with --viewer`);
  }

  if (driver !== undefined) {
    if (viewer !== undefined || allow.length > 0) {
      throw new UsageFailure(
        "cannot use --driver with --viewer or --allow: viewers run in firejail",
      );
    }
    const report = await checkDriver({ driver, image });
    print(json ? JSON.stringify(report, null, 2) : formatDriverReport(report));
    return report.ok ? 0 : 1;
  }
  if (image !== undefined) throw new UsageFailure("cannot use --image without --driver");

  const report = await check({ program: viewer, allowed: allow }, inspectHost());
  print(json ? JSON.stringify(report, null, 2) : formatReport(report));
  return report.ok ? 0 : 1;
});
