import { dirname } from "@std/path/posix";
import { runCommand } from "../lib/shared/cli/command.ts";
import { inspectHost } from "../lib/firejail/host.ts";
import { installedCommand } from "../lib/shared/installation/location.ts";
import { exec } from "../lib/linux/process.ts";
import { environment, rawArguments } from "../lib/linux/self.ts";
import { command } from "../lib/open/command.ts";
import { OPEN_FLAG, openFiles, unwrapArguments } from "../lib/open/open_files.ts";
import { STDIN } from "../lib/shared/cli/file_operand.ts";
import { mayHaveRules } from "../lib/open/viewer.ts";

const { args, typed } = unwrapArguments(rawArguments());

await runCommand(command, (options, operands) => {
  const host = inspectHost();
  const env = environment();
  // The broker's work is handed to its own commands. Its code would slow every start of this one.
  if (
    host.enclosure === "sandbox" && env.FIREDOOR_SOCKET && !options.write && !options["dry-run"]
  ) {
    exec({
      argv: [`${dirname(env.FIREDOOR_SOCKET)}/bin/firedoor-open`, "--", ...typed ?? operands],
      env,
    });
  }
  const handOver = () =>
    exec({ argv: [installedCommand("broker"), OPEN_FLAG, ...rawArguments()], env });
  // Standard input can be read only once, so for that this must be known before the viewer is.
  if (options.allow.length > 0 || ((typed ?? operands).includes(STDIN) && mayHaveRules(host))) {
    handOver();
  }
  // What is staged by then loses its lock, and the broker clears it.
  return openFiles(
    options,
    operands,
    typed,
    host,
    (_, { profiles }) => mayHaveRules(host, profiles) ? handOver() : undefined,
  );
}, args);
