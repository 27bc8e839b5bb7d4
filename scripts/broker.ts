import { basename } from "@std/path/posix";
import { type App, planApp } from "../lib/broker/app.ts";
import { startProxy } from "../lib/broker/connect.ts";
import type { HandedFolder } from "../lib/broker/handover.ts";
import { requireRules } from "../lib/broker/match_rule.ts";
import { logToFile, logToUser } from "../lib/broker/log.ts";
import {
  deliverAbandonedSaves,
  describeSaving,
  SaveDoor,
  saveFolderOf,
} from "../lib/broker/save/door.ts";
import { Server } from "../lib/broker/server.ts";
import { viewerDoors } from "../lib/broker/viewer_doors.ts";
import { HANDED_FLAG } from "../lib/broker/start.ts";
import { command } from "../lib/broker/command.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { UsageFailure } from "../lib/shared/cli/options.ts";
import { variablesOf } from "../lib/shared/cli/variables.ts";
import { print, tell } from "../lib/shared/cli/output.ts";
import { describeLaunch } from "../lib/firejail/describe.ts";
import { type Host, inspectHost } from "../lib/firejail/host.ts";
import { spawnLaunch } from "../lib/firejail/launch.ts";
import { passUserSignal } from "../lib/firejail/pass_user_signal.ts";
import { requireUsable } from "../lib/firejail/plan.ts";
import { uniqueName } from "../lib/linux/files.ts";
import { rawArguments } from "../lib/linux/self.ts";
import { onTermination } from "../lib/linux/signals.ts";
import type { HostProxy } from "../lib/shared/proxy/proxy.ts";
import { formatRule } from "../lib/shared/rules/rule.ts";
import { askBrokerIfInside } from "../lib/open/ask_broker.ts";
import { command as openCommand } from "../lib/open/command.ts";
import { OPEN_FLAG, openFiles } from "../lib/open/open_files.ts";
import { unwrapArguments } from "../lib/open/wrapped_arguments.ts";
import { WRAPPER_FLAG } from "../lib/shared/programs/wrapper.ts";

const SIGINT = 2;

function printPlan({ rules, launch, saveFolder }: App, { user }: Host): number {
  const comments = rules.map((rule) => `#firedoor ${formatRule(rule)}`);
  if (saveFolder) comments.push(describeSaving(saveFolder, user.home));

  print([...comments, describeLaunch(launch, { inherits: true })].join("\n"));
  return 0;
}

/** Starts the app, and answers its requests until it ends. */
async function serveApp(
  app: App,
  name: string,
  { server, door, proxy }: { server: Server; door?: SaveDoor; proxy?: HostProxy },
): Promise<number> {
  const { launch, keep, channel, rules, influence } = app;
  const serve = server.open(channel, { name, rules, influence });

  using _ = onTermination((signal) => sandbox.kill(signal === SIGINT ? "SIGINT" : "SIGTERM"));
  const sandbox = spawnLaunch(
    launch,
    { passed: proxy?.passed },
    door ? [...keep, door.lock] : keep,
  );
  passUserSignal(sandbox);

  serve(sandbox);
  // A signal that comes now must not cut the last delivery short.
  await door?.serve(sandbox);
  return await sandbox.status;
}

/** `firedoor-broker APP`. `handedJson` is from the broker that has started this one, if any. */
function runApp(args: string[], handedJson: string = "null"): Promise<void> {
  return runCommand(command, async (options, operands) => {
    const { profile, allow, log: logFile, "dry-run": dryRun } = options;
    if (operands.length === 0) throw new UsageFailure("no app is named");
    const host = inspectHost();
    const handed: HandedFolder | undefined = JSON.parse(handedJson) ?? undefined;
    const env = variablesOf(options.env);
    const request = { command: operands, profile, rules: requireRules(allow), env, handed };
    requireUsable(host);

    const log = logFile === undefined || dryRun ? logToUser(command) : logToFile(logFile);
    const tellUser = (message: string) => tell(command, message);
    if (!dryRun) await deliverAbandonedSaves(host, tellUser);

    using server = new Server(host, { log, dryRun });
    using cleanup = new DisposableStack();
    await using doors = new AsyncDisposableStack();
    let door: SaveDoor | undefined;
    const makeSaveFolder = (root: string) => {
      if (dryRun) return saveFolderOf(`${root}/${uniqueName()}`);
      door = doors.use(SaveDoor.make([root], host, tellUser));
      return door?.path;
    };

    const { makeFolder } = server;
    const making = { makeFolder, makeSaveFolder, cleanup: dryRun ? undefined : cleanup };
    const app = planApp(request, host, making);
    if (dryRun) return printPlan(app, host);

    const name = basename(operands[0]);
    const proxy = doors.use(app.proxy && startProxy(app.proxy, name, log));
    return await serveApp(app, name, { server, door, proxy });
  }, args);
}

/** `firedoor-open`, which hands over to this command when a viewer has rules. */
function runViewer(wrapped: string[]): Promise<void> {
  const { args, typed } = unwrapArguments(wrapped);
  return runCommand(openCommand, async (options, operands) => {
    const { allow, "dry-run": dryRun } = options;
    const host = inspectHost();
    askBrokerIfInside(options, typed ?? operands, host);

    const log = logToUser(openCommand);
    const tellUser = (message: string) => tell(openCommand, message);
    if (!dryRun) await deliverAbandonedSaves(host, tellUser);

    const findDoors = viewerDoors(host, allow, { log, tell: tellUser, dryRun });
    return await openFiles(options, operands, typed, host, findDoors);
  }, args);
}

// Other commands of ours start this one with a flag of their own, which comes first.
const [flag, value, ...rest] = rawArguments();
if (flag === OPEN_FLAG) await runViewer(rawArguments().slice(1));
else if (flag === WRAPPER_FLAG) await runApp(["--", basename(value), ...rest]);
else if (flag === HANDED_FLAG) await runApp(rest, value);
else await runApp(rawArguments());
