import { basename, dirname } from "@std/path/posix";
import { requestLaunch, requestOpen } from "../lib/shim/client.ts";
import { SOCKET_VARIABLE } from "../lib/shared/protocol/messages.ts";
import { command } from "../lib/shim/command.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { UsageFailure } from "../lib/shared/cli/options.ts";
import { calledAs, environment, rawArguments } from "../lib/linux/self.ts";

const path = calledAs();
const isStandIn = basename(path) !== command.name && !path.endsWith("/shim.ts");

await runCommand(command, (_, [program, ...args]) => {
  if (program === undefined) throw new UsageFailure("no program is named");
  // Some programs start others with an empty environment. The socket lies beside the folder of the shims.
  const socket = environment()[SOCKET_VARIABLE] ||
    (isStandIn ? `${dirname(dirname(path))}/socket` : undefined);
  if (program !== "xdg-open" && program !== "firedoor-open") {
    return requestLaunch(program, args, socket);
  }
  // The viewer is the broker's to choose.
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const isChoice = (at: number) =>
    /^--(?:viewer|viewer-arg|x11)(?:=|$)/.test(args[at]) ||
    /^--(?:viewer|viewer-arg|x11)$/.test(args[at - 1]);
  return requestOpen(args.filter((_, at) => at > end || (at < end && !isChoice(at))), socket);
}, isStandIn ? ["--", basename(path), ...rawArguments()] : rawArguments());
