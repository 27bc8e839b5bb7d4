import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/action.ts";
import { UsageFailure, type Values } from "../lib/shared/cli/options.ts";
import { print, tell } from "../lib/shared/cli/output.ts";
import { shellQuote } from "../lib/shared/cli/shell_quote.ts";
import { inspectHost } from "../lib/firejail/host.ts";
import { execLaunch } from "../lib/firejail/launch.ts";
import { installedCommand } from "../lib/shared/installation/location.ts";
import type { Config, Jail } from "../lib/net/config.ts";
import { converge } from "../lib/net/converge.ts";
import { requireRoot } from "../lib/net/state.ts";
import { bootstrap as buildChroot } from "../lib/service/bootstrap.ts";
import { command, LSB } from "../lib/service/command.ts";
import { startJail, stopJail } from "../lib/service/control.ts";
import { unenforcedLimits } from "../lib/service/limits.ts";
import { describeJail, type JailPlan, planJail } from "../lib/service/plan.ts";
import { planBootstrap } from "../lib/service/plan_bootstrap.ts";
import { readJail, stateOf, statusOf } from "../lib/service/record.ts";
import { jailsToStart, knownNames, requireConfig, requireJail } from "../lib/service/select.ts";
import { planShell } from "../lib/service/shell.ts";
import { supervise } from "../lib/service/supervise.ts";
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
  for (const name of knownNames(names, options.config, LSB.notConfigured).reverse()) {
    if (!options["dry-run"]) await stopJail(name);
    else if (stateOf(readJail(name)) === "running") print(`# ${name} would be stopped`);
  }
  return 0;
}

async function restart(names: string[], options: Options): Promise<number> {
  const pending = prepareStart(names, options);
  await stop(names, options);
  await startAll(pending, options);
  return 0;
}

function status(names: string[], options: Options): number {
  const rows = knownNames(names, options.config, LSB.unknown).map(statusOf);

  if (options.json) {
    print(JSON.stringify(rows, null, 2));
  } else {
    for (const { name, state, pid } of rows) {
      print(pid ? `${name}: ${state}, process ${pid}` : `${name}: ${state}`);
    }
  }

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
  bringNetworkUp(config);
  warnOfLimits(jail);
  return await supervise(jail, config, plan);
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

  if (!options["dry-run"]) bringNetworkUp(config);
  return { config, jails };
}

async function startAll({ config, jails }: PendingStart, options: Options): Promise<void> {
  if (options["dry-run"]) {
    print(jails.map(({ jail, plan }) => describeJail(jail, plan)).join("\n\n"));
    return;
  }
  for (const { jail } of jails) warnOfLimits(jail);
  for (const { jail } of jails) await startJail(jail, config);
}

function bringNetworkUp(config: Config): void {
  for (const note of converge({ up: config }).notes) tell(command, note);
}

function warnOfLimits(jail: Jail): void {
  const note = unenforcedLimits(jail);
  if (note && stateOf(readJail(jail.name)) !== "running") tell(command, note);
}

function needsRoot(action: string, options: Options): boolean {
  if (action === "status" || options["dry-run"]) return false;
  return action !== "unit" || options.install || options.uninstall;
}

const ACTIONS = { start, stop, restart, status, run, shell, unit, bootstrap };

await runCommand(command, (options, words) => {
  const { action, operands } = chooseAction(command.actions, options, words);
  if (needsRoot(action, options)) requireRoot(`use ${action}`, LSB.notRoot);
  return ACTIONS[action](operands, options);
});
