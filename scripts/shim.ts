import { basename, dirname } from "@std/path/posix";
import { requestLaunch, requestOpen } from "../lib/shim/client.ts";
import { SOCKET_VARIABLE } from "../lib/shared/protocol/messages.ts";
import { command } from "../lib/shim/command.ts";
import { LISTEN_FLAG, listenThenBecome } from "../lib/shim/listen.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { UsageFailure } from "../lib/shared/cli/options.ts";
import { calledAs, environment, rawArguments } from "../lib/linux/self.ts";

const path = calledAs();
const isStandIn = basename(path) !== command.name && !path.endsWith("/shim.ts");

function findSocket(): string | undefined {
  const named = environment()[SOCKET_VARIABLE];
  if (named) return named;

  // Some programs start others with an empty environment. The socket lies beside the shims' folder.
  return isStandIn ? `${dirname(dirname(path))}/socket` : undefined;
}

function askBroker([program, ...args]: readonly string[]): Promise<number> {
  if (program === undefined) throw new UsageFailure("no program is named");

  const isOpener = program === "xdg-open" || program === "firedoor-open";
  return isOpener ? requestOpen(args, findSocket()) : requestLaunch(program, args, findSocket());
}

const [flag, ...rest] = rawArguments();
if (flag === LISTEN_FLAG) {
  await runCommand(command, (_, operands) => listenThenBecome(operands), ["--", ...rest]);
} else {
  const args = isStandIn ? ["--", basename(path), ...rawArguments()] : rawArguments();
  await runCommand(command, (_, operands) => askBroker(operands), args);
}
