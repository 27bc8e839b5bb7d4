import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/action.ts";
import { type Values } from "../lib/shared/cli/options.ts";
import { print, tell } from "../lib/shared/cli/output.ts";
import { command } from "../lib/net/command.ts";
import { readConfig } from "../lib/net/config.ts";
import { converge, type Goal, previewChange } from "../lib/net/converge.ts";
import { requireRoot } from "../lib/net/state.ts";

type Options = Values<typeof command.options>;

function up(options: Options): number {
  const goal = { up: readConfig(options.config) };
  return options["dry-run"] ? preview(goal, options) : change(goal, options);
}

function down(options: Options): number {
  const goal = { down: options.config };
  return options["dry-run"] ? preview(goal, options) : change(goal, options);
}

function status(options: Options): number {
  const config = readConfig(options.config);
  requireRoot("read the firewall");
  const { drift } = previewChange({ up: config });
  const ok = drift.length === 0;

  const { bridge } = config;
  const jails = config.jails.map(({ name, ip, publish }) => ({ name, ip, publish }));
  if (options.json) printJson({ ok, bridge: bridge.name, drift, jails });
  else if (ok) print(`${bridge.name} is up at ${bridge.address}, as the config says`);
  else print(drift.join("\n"));
  return ok ? 0 : 1;
}

function preview(goal: Goal, { json }: Options): number {
  requireRoot("read the firewall");
  const { commands } = previewChange(goal);

  if (json) printJson({ changed: commands !== "", commands, notes: [] });
  else if (commands) print(commands);
  return 0;
}

function change(goal: Goal, { json }: Options): number {
  requireRoot("change the network");
  const { commands, notes } = converge(goal);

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
