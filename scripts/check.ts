import { check } from "../lib/check/check.ts";
import { formatReport } from "../lib/check/format_report.ts";
import { probe, PROBE_FLAG } from "../lib/check/probe.ts";
import { command } from "../lib/check/command.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { UsageFailure } from "../lib/shared/cli/options.ts";
import { print } from "../lib/shared/cli/output.ts";
import { quote } from "../lib/failure.ts";
import { inspectHost } from "../lib/firejail/host.ts";

if (Deno.args[0] === PROBE_FLAG) {
  print(JSON.stringify(await probe(JSON.parse(Deno.args[1]), Deno.args[2])));
  Deno.exit(0);
}

await runCommand(command, ({ viewer, json }, operands) => {
  if (operands.length > 0) {
    throw new UsageFailure(`cannot use ${quote(operands[0])}: name a viewer with --viewer`);
  }
  const report = check(viewer, inspectHost());
  print(json ? JSON.stringify(report, null, 2) : formatReport(report));
  return report.ok ? 0 : 1;
});
