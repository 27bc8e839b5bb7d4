import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/action.ts";
import { UsageFailure, type Values } from "../lib/shared/cli/options.ts";
import { print, tell } from "../lib/shared/cli/output.ts";
import { shellQuote } from "../lib/shared/cli/shell_quote.ts";
import { inspectHost } from "../lib/firejail/host.ts";
import { execLaunch } from "../lib/firejail/launch.ts";
import { installedCommand } from "../lib/shared/installation/location.ts";
import { environment } from "../lib/linux/self.ts";
import type { Config, Jail } from "../lib/net/config.ts";
import { converge } from "../lib/net/converge.ts";
import { requireRoot } from "../lib/net/state.ts";
import { bootstrap as buildChroot } from "../lib/service/bootstrap.ts";
import { command, LSB } from "../lib/service/command.ts";
import { STARTED_WITH_LOG } from "../lib/service/control.ts";
import { printLogs } from "../lib/service/logs.ts";
import { unenforcedLimits } from "../lib/service/limits.ts";
import { describeJail, type JailPlan, planJail } from "../lib/service/plan.ts";
import { planBootstrap } from "../lib/service/plan_bootstrap.ts";
import { readJail, runningJail } from "../lib/service/record.ts";
import { reloadJail } from "../lib/service/reload.ts";
import {
  jailsToStart,
  knownJails,
  requireConfig,
  requireJail,
  requireOwnName,
} from "../lib/service/select.ts";
import { planShell } from "../lib/service/shell.ts";
import { describeStatus, statusesOf } from "../lib/service/status.ts";
import { supervise } from "../lib/service/supervise.ts";
import { runsUnderUnit } from "../lib/service/systemd.ts";
import { startJails, stopJails } from "../lib/service/together.ts";
import { installUnit, planUnit, uninstallUnit } from "../lib/service/unit.ts";

type Options = Values<typeof command.options>;

interface PendingStart {
  config: Config;
  jails: { jail: Jail; plan: JailPlan }[];
}

async function start(names: string[], options: Options): Promise<number> {
  await startAll(prepareStart(names, options), options);
  return 0;
}

async function stop(names: string[], options: Options): Promise<number> {
  const jails = knownJails(names, options.config, LSB.notConfigured)
    .filter(({ isNameTaken }) => !isNameTaken);

  if (options["dry-run"]) {
    const running = jails.filter(({ name }) => runningJail(name));
    for (const { name } of running.reverse()) print(`# ${name} would be stopped`);
  } else {
    await stopJails(jails);
  }
  return 0;
}

async function restart(names: string[], options: Options): Promise<number> {
  const pending = prepareStart(names, options);
  const units = pending.jails
    .map(({ jail }) => jail.name)
    .filter((name) => runsUnderUnit(name, readJail(name)));

  // Another config's jails would not be started again.
  await stop(names, { ...options, config: pending.config.file });
  await startAll(pending, options, units);
  return 0;
}

async function reload([name]: string[], options: Options): Promise<number> {
  const config = requireConfig(options.config ?? readJail(name)?.config);
  await reloadJail(requireJail(name, config), config);
  return 0;
}

async function logs(names: string[], options: Options): Promise<number> {
  const [jail] = knownJails(names, options.config, LSB.notConfigured);
  await printLogs(jail, options.follow);
  return 0;
}

function status(names: string[], options: Options): number {
  const rows = statusesOf(knownJails(names, options.config, LSB.unknown));

  if (options.json) print(JSON.stringify(rows, null, 2));
  else for (const row of rows) print(describeStatus(row));

  if (rows.some(({ state }) => state === "dead")) return LSB.dead;
  if (rows.some(({ state }) => state === "stopped")) return LSB.stopped;
  return 0;
}

async function run([name]: string[], options: Options): Promise<number> {
  const config = requireConfig(options.config);
  const host = inspectHost();
  const jail = requireJail(name, config);
  const plan = planJail(jail, config, host);

  if (options["dry-run"]) {
    print(describeJail(jail, plan));
    return 0;
  }

  // `start` has done this once, for all its jails.
  const log = environment()[STARTED_WITH_LOG];
  if (log === undefined) {
    bringNetworkUp(config);
    warnOfLimits(jail);
  }
  return await supervise(jail, config, plan, log);
}

function shell([name, ...argv]: string[], options: Options): never {
  const jail = requireJail(name, requireConfig(options.config));
  execLaunch(planShell(jail, argv, inspectHost()));
}

function unit([name]: string[], options: Options): number {
  const { install, uninstall, init = "systemd" } = options;
  const config = requireConfig(options.config);
  const jail = requireJail(name, config);
  if (install && uninstall) throw new UsageFailure("--install does not go with --uninstall");
  const file = planUnit(jail, config, init, installedCommand("service"));

  if (!install && !uninstall) {
    print(file.text.trimEnd());
  } else if (options["dry-run"]) {
    print(install ? `${file.path}: \n${file.text.trimEnd()}` : `${file.path}: removed`);
  } else if (uninstall) {
    uninstallUnit(file);
  } else {
    installUnit(file);
    if (Deno.stdout.isTerminal()) print(`To start it at boot: ${file.enable}`);
  }
  return 0;
}

function bootstrap([name]: string[], options: Options): number {
  const config = requireConfig(options.config);
  const jail = requireJail(name, config);
  const from = options.from === undefined ? undefined : requireJail(options.from, config);
  const plan = planBootstrap(jail, { from, suite: options.suite, mirror: options.mirror });

  if (!options["dry-run"]) buildChroot(plan);
  else for (const argv of plan.commands) print(argv.map(shellQuote).join(" "));
  return 0;
}

/** Plans all the jails before anything changes, so a fault in the config stops none that runs. */
function prepareStart(names: string[], options: Options): PendingStart {
  const config = requireConfig(options.config);
  const host = inspectHost();
  const jails = jailsToStart(names, config)
    .map((jail) => ({ jail, plan: planJail(jail, config, host) }));
  for (const { jail } of jails) requireOwnName(jail, config);

  if (!options["dry-run"]) bringNetworkUp(config);
  return { config, jails };
}

async function startAll(
  { config, jails }: PendingStart,
  options: Options,
  units: readonly string[] = [],
): Promise<void> {
  if (options["dry-run"]) {
    print(jails.map(({ jail, plan }) => describeJail(jail, plan)).join("\n\n"));
    return;
  }
  for (const { jail } of jails) if (!units.includes(jail.name)) warnOfLimits(jail);
  await startJails(jails.map(({ jail }) => jail), config, units);
}

function bringNetworkUp(config: Config): void {
  for (const note of converge({ up: config }).notes) tell(command, note);
}

function warnOfLimits(jail: Jail): void {
  const note = unenforcedLimits(jail);
  if (note && !runningJail(jail.name)) tell(command, note);
}

function needsRoot(action: string, options: Options): boolean {
  if (action === "status" || action === "logs" || options["dry-run"]) return false;
  return action !== "unit" || options.install || options.uninstall;
}

const ACTIONS = { start, stop, restart, reload, status, logs, run, shell, unit, bootstrap };

await runCommand(command, (options, words) => {
  const { action, operands } = chooseAction(command.actions, options, words);
  if (needsRoot(action, options)) requireRoot(`use ${action}`, LSB.notRoot);
  return ACTIONS[action](operands, options);
});
