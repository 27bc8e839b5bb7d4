import { basename } from "@std/path/posix";
import { planApp } from "../lib/broker/app.ts";
import { requireRules } from "../lib/broker/match_rule.ts";
import { logToFile, logToUser } from "../lib/broker/log.ts";
import { Server } from "../lib/broker/serve.ts";
import { viewerDoor } from "../lib/broker/viewer_door.ts";
import { HANDED_FLAG } from "../lib/broker/start.ts";
import { command } from "../lib/broker/command.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { UsageFailure } from "../lib/shared/cli/options.ts";
import { print } from "../lib/shared/cli/output.ts";
import { describeLaunch } from "../lib/firejail/describe.ts";
import { inspectHost } from "../lib/firejail/host.ts";
import { spawnLaunch } from "../lib/firejail/launch.ts";
import { passUserSignal } from "../lib/firejail/pass_user_signal.ts";
import { requireUsable } from "../lib/firejail/plan.ts";
import { rawArguments } from "../lib/linux/self.ts";
import { onTermination } from "../lib/linux/signals.ts";
import { formatRule } from "../lib/shared/rules/rule.ts";
import { command as openCommand } from "../lib/open/command.ts";
import { OPEN_FLAG, openFiles } from "../lib/open/open_files.ts";
import { unwrapArguments } from "../lib/open/wrapped_arguments.ts";
import { WRAPPER_FLAG } from "../lib/shared/programs/wrapper.ts";

const [first, second, ...rest] = rawArguments();
const args = first === WRAPPER_FLAG
  ? ["--", basename(second), ...rest]
  : first === HANDED_FLAG
  ? rest
  : rawArguments();

if (first === OPEN_FLAG) {
  const { args, typed } = unwrapArguments(rawArguments().slice(1));
  await runCommand(openCommand, (options, operands) => {
    const host = inspectHost();
    return openFiles(
      options,
      operands,
      typed,
      host,
      viewerDoor(host, options.allow, logToUser(openCommand), options["dry-run"]),
    );
  }, args);
}

await runCommand(command, async ({ profile, allow, log: logFile, "dry-run": dryRun }, operands) => {
  if (operands.length === 0) throw new UsageFailure("no app is named");
  const host = inspectHost();
  const request = {
    command: operands,
    profile,
    rules: requireRules(allow),
    handed: first === HANDED_FLAG && JSON.parse(second) || undefined,
  };
  requireUsable(host);
  const log = logFile === undefined || dryRun ? logToUser(command) : logToFile(logFile);
  using server = new Server(host, log, dryRun);
  using cleanup = new DisposableStack();
  const making = { makeFolder: server.makeFolder, cleanup: dryRun ? undefined : cleanup };
  const { launch, keep, channel, rules, influence } = planApp(request, host, making);
  if (dryRun) {
    print(
      [...rules.map((rule) => `#firedoor ${formatRule(rule)}`), describeLaunch(launch, true)].join(
        "\n",
      ),
    );
    return 0;
  }
  const serve = server.open(channel, { name: basename(operands[0]), rules, influence });
  using _ = onTermination((signal) => app.kill(signal === 2 ? "SIGINT" : "SIGTERM"));
  const app = spawnLaunch(launch, {}, keep);
  passUserSignal(app);
  serve(app);
  return await app.status;
}, args);
