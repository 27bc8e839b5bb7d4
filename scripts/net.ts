import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/action.ts";
import { type Values } from "../lib/shared/cli/options.ts";
import { print, tell } from "../lib/shared/cli/output.ts";
import { command } from "../lib/net/command.ts";
import { type Config, readConfig } from "../lib/net/config.ts";
import { converge, stepsTo } from "../lib/net/converge.ts";
import { requireRoot } from "../lib/net/state.ts";
import { describeSteps } from "../lib/net/steps.ts";

type Options = Values<typeof command.options>;

function up(options: Options): number {
  const config = readConfig(options.config);
  return options["dry-run"] ? preview(config, options) : change(config, options);
}

function down(options: Options): number {
  return options["dry-run"] ? preview(undefined, options) : change(undefined, options);
}

function status(options: Options): number {
  const config = readConfig(options.config);
  requireRoot("read the firewall");
  const { drift } = stepsTo(config);
  const ok = drift.length === 0;

  const { bridge } = config;
  const jails = config.jails.map(({ name, ip, publish }) => ({ name, ip, publish }));
  if (options.json) printJson({ ok, bridge: bridge.name, drift, jails });
  else if (ok) print(`${bridge.name} is up at ${bridge.address}, as the config says`);
  else print(drift.join("\n"));
  return ok ? 0 : 1;
}

function preview(config: Config | undefined, { json }: Options): number {
  requireRoot("read the firewall");
  const commands = describeSteps(stepsTo(config));

  if (json) printJson({ changed: commands !== "", commands, notes: [] });
  else if (commands) print(commands);
  return 0;
}

function change(config: Config | undefined, { json }: Options): number {
  requireRoot("change the network");
  const { commands, notes } = converge(config);

  for (const note of notes) tell(command, note);
  if (json) printJson({ changed: commands !== "", commands, notes });
  return 0;
}

function printJson(data: unknown): void {
  print(JSON.stringify(data, null, 2));
}

const ACTIONS = { up, down, status };

await runCommand(command, (options, words) => {
  const { action } = chooseAction(command.actions, options, words);
  return ACTIONS[action](options);
});
