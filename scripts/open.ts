// The broker's work is handed to its own commands. Its code would slow every start of this one.

import { inspectHost } from "../lib/firejail/host.ts";
import { exec } from "../lib/linux/process.ts";
import { environment, rawArguments } from "../lib/linux/self.ts";
import { askBrokerIfInside } from "../lib/open/ask_broker.ts";
import { command } from "../lib/open/command.ts";
import { mayHaveRules } from "../lib/open/may_have_rules.ts";
import { OPEN_FLAG, openFiles } from "../lib/open/open_files.ts";
import type { FindDoors } from "../lib/open/request.ts";
import { REPORT_FLAG, reportEnding } from "../lib/open/watch_start.ts";
import { unwrapArguments } from "../lib/open/wrapped_arguments.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { STDIN } from "../lib/shared/cli/file_operand.ts";
import { installedCommand } from "../lib/shared/installation/location.ts";
import { hasAbandonedSaves } from "../lib/shared/staging/save_roots.ts";

/** Becomes a broker, which opens the files and serves the viewer's requests. */
function becomeBroker(): never {
  exec({ argv: [installedCommand("broker"), OPEN_FLAG, ...rawArguments()], env: environment() });
}

if (rawArguments()[0] === REPORT_FLAG) reportEnding(rawArguments().slice(1));

const { args, typed } = unwrapArguments(rawArguments());

await runCommand(command, (options, operands) => {
  const host = inspectHost();
  const words = typed ?? operands;
  askBrokerIfInside(options, words, host);

  // A launcher would have started the broker at once, but this may have none.
  if (options.allow.length > 0) becomeBroker();
  // The broker delivers what a crashed run has saved.
  if (!options["dry-run"] && hasAbandonedSaves(host)) becomeBroker();
  // Standard input can be read only once, so for that this must be known before the viewer is.
  if (words.includes(STDIN) && mayHaveRules(host)) becomeBroker();

  const brokerIfRules: FindDoors = ({ locals, profile }) => {
    // What is staged by now loses its lock, and the broker clears it.
    if (mayHaveRules(host, [...locals, profile])) becomeBroker();
    return undefined;
  };
  return openFiles(options, operands, typed, host, brokerIfRules);
}, args);
