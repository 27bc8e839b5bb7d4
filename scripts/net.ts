import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/options.ts";
import { print, tell } from "../lib/shared/cli/output.ts";
import { command } from "../lib/net/command.ts";
import { readConfig } from "../lib/net/config.ts";
import { describeSteps } from "../lib/net/converge.ts";
import { converge, stepsTo } from "../lib/net/network.ts";
import { requireRoot } from "../lib/net/state.ts";

await runCommand(command, (options, words) => {
  const { action } = chooseAction(command.actions, options, words);
  const config = action === "down" ? undefined : readConfig(options.config);
  requireRoot(
    action === "status" || options["dry-run"] ? "read the firewall" : "change the network",
  );
  const show = (data: unknown) => print(JSON.stringify(data, null, 2));

  if (action === "status") {
    const { drift } = stepsTo(config);
    const { bridge, jails } = config!;
    if (options.json) {
      show({
        ok: drift.length === 0,
        bridge: bridge.name,
        drift,
        jails: jails.map(({ name, ip, publish }) => ({ name, ip, publish })),
      });
    } else {print(
        drift.length > 0
          ? drift.join("\n")
          : `${bridge.name} is up at ${bridge.address}, as the config says`,
      );}
    return drift.length > 0 ? 1 : 0;
  }
  const { commands, notes } = options["dry-run"]
    ? { commands: describeSteps(stepsTo(config)), notes: [] }
    : converge(config);
  for (const note of notes) tell(command, note);
  if (options.json) show({ changed: commands !== "", commands, notes });
  else if (options["dry-run"] && commands) print(commands);
  return 0;
});
