import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction, UsageFailure } from "../lib/shared/cli/options.ts";
import { print, tell } from "../lib/shared/cli/output.ts";
import { shellQuote } from "../lib/shared/cli/shell_quote.ts";
import { inspectHost } from "../lib/firejail/host.ts";
import { execLaunch } from "../lib/firejail/launch.ts";
import { installedCommand } from "../lib/shared/installation/location.ts";
import { converge } from "../lib/net/converge.ts";
import { requireRoot } from "../lib/net/state.ts";
import { bootstrap, planBootstrap } from "../lib/service/bootstrap.ts";
import { command, LSB } from "../lib/service/command.ts";
import { startJail, stopJail } from "../lib/service/control.ts";
import { describeJail, planJail } from "../lib/service/plan.ts";
import { readJail, stateOf } from "../lib/service/record.ts";
import { jailsToStart, knownNames, requireConfig, requireJail } from "../lib/service/select.ts";
import { planShell } from "../lib/service/shell.ts";
import { supervise } from "../lib/service/supervise.ts";
import { placeUnit, planUnit } from "../lib/service/unit.ts";

await runCommand(command, async (options, words) => {
  const { action, operands } = chooseAction(command.actions, options, words);
  const { "dry-run": dryRun, install, uninstall } = options;
  if (action === "status") {
    const rows = knownNames(operands, options.config, LSB.unknown).map((name) => {
      const [record, state] = [readJail(name), stateOf(readJail(name))];
      return { name, state, pid: state === "running" ? record!.firejail.pid : null };
    });
    if (options.json) print(JSON.stringify(rows, null, 2));
    else {rows.forEach(({ name, state, pid }) =>
        print(`${name}: ${state}${pid ? `, process ${pid}` : ""}`)
      );}
    return rows.some(({ state }) => state === "dead")
      ? LSB.dead
      : rows.some(({ state }) => state === "stopped")
      ? LSB.stopped
      : 0;
  }
  if (!dryRun && (action !== "unit" || install || uninstall)) {
    requireRoot(`use ${action}`, LSB.notRoot);
  }
  const stop = async () => {
    for (const name of knownNames(operands, options.config, LSB.notConfigured).reverse()) {
      if (!dryRun) await stopJail(name);
      else if (stateOf(readJail(name)) === "running") print(`# ${name} would be stopped`);
    }
  };
  if (action === "stop") return await stop(), 0;

  const config = requireConfig(options.config);
  if (action === "start" || action === "restart" || action === "run") {
    const host = inspectHost();
    const jails = action === "run"
      ? [requireJail(operands[0], config)]
      : jailsToStart(operands, config);
    // All are planned first, so that a fault in the config stops nothing that runs.
    const plans = jails.map((jail) => planJail(jail, config, host));
    if (!dryRun) converge(config).notes.forEach((note) => tell(command, note));
    if (action === "restart") await stop();
    if (dryRun) {
      print(
        plans.map((plan, at) => describeJail(jails[at], plan)).join("\n\n"),
      );
    } else if (action === "run") return await supervise(jails[0], config, plans[0]);
    else for (const jail of jails) await startJail(jail, config);
    return 0;
  }
  const jail = requireJail(operands[0], config);
  if (action === "shell") execLaunch(planShell(jail, operands.slice(1), inspectHost()));
  if (action === "bootstrap") {
    const plan = planBootstrap(jail, {
      ...options,
      from: options.from === undefined ? undefined : requireJail(options.from, config),
    });
    if (dryRun) plan.commands.forEach((argv) => print(argv.map(shellQuote).join(" ")));
    else bootstrap(plan);
    return 0;
  }
  if (install && uninstall) throw new UsageFailure("--install does not go with --uninstall");
  const unit = planUnit(jail, config, options.init ?? "systemd", installedCommand("service"));
  if (!install && !uninstall) print(unit.text.trimEnd());
  else if (dryRun) print(`${unit.path}: ${install ? `\n${unit.text.trimEnd()}` : "removed"}`);
  else {
    placeUnit(unit, install);
    if (install && Deno.stdout.isTerminal()) print(`To start it at boot: ${unit.enable}`);
  }
  return 0;
});
