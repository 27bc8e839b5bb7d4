import { check } from "../lib/check/check.ts";
import { formatReport } from "../lib/check/format_report.ts";
import { probe, PROBE_FLAG } from "../lib/check/probe.ts";
import { runCommand } from "../lib/cli/command.ts";
import { UsageFailure } from "../lib/cli/options.ts";
import { print } from "../lib/cli/output.ts";
import { quote } from "../lib/failure.ts";
import { inspectHost } from "../lib/firejail/host.ts";

const command = {
  name: "firedoor-check",
  usage: ["[--viewer PROGRAM] [--json]"],
  description: `Prove the sandbox of firedoor-open on this machine. It plants canaries, looks for them from inside,
and prints each promise as held or broken. It also names what on this machine is in the way, with the fix.
The exit status is 1 if a promise is broken or cannot be tested.`,
  options: {
    viewer: { value: "PROGRAM", help: "check this program's sandbox (default: that of each installed viewer)" },
    json: { help: "print the report as JSON" },
  },
  examples: [
    ["firedoor-check", "Check everything."],
    ["firedoor-check --viewer okular", "See what a change to firedoor-okular.local has opened."],
  ],
} as const;

if (Deno.args[0] === PROBE_FLAG) {
  print(JSON.stringify(await probe(JSON.parse(Deno.args[1]), Deno.args[2])));
  Deno.exit(0);
}

await runCommand(command, ({ viewer, json }, operands) => {
  if (operands.length > 0) throw new UsageFailure(`cannot use ${quote(operands[0])}: name a viewer with --viewer`);
  const report = check(viewer, inspectHost());
  print(json ? JSON.stringify(report, null, 2) : formatReport(report));
  return report.ok ? 0 : 1;
});
