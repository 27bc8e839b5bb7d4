import { quote } from "../failure.ts";
import { describeLaunch } from "../firejail/describe.ts";
import type { Host } from "../firejail/host.ts";
import { UsageFailure, type Values } from "../shared/cli/options.ts";
import { print, tell } from "../shared/cli/output.ts";
import { variablesOf } from "../shared/cli/variables.ts";
import { command } from "./command.ts";
import type { FindDoors, OpenRequest } from "./request.ts";
import { Session } from "./session.ts";
import { splitWrapped } from "./wrapped_arguments.ts";

/**
 * The first argument of a `firedoor-broker` that does the work of `firedoor-open`, for a viewer
 * that has rules.
 */
export const OPEN_FLAG = "--as-open";

/**
 * Does what a command line of `firedoor-open` says, and gives the status to exit with. `typed` is
 * what the user typed, if a wrapper has called.
 */
export async function openFiles(
  options: Values<typeof command.options>,
  operands: string[],
  typed: string[] | undefined,
  host: Host,
  findDoors?: FindDoors,
): Promise<number> {
  if (operands.length === 0 && !typed) throw new UsageFailure("no file is named");

  const { viewer, "viewer-arg": viewerArgs, write, x11, "dry-run": dryRun } = options;
  const files = typed ? splitWrapped(typed) : { operands };
  const env = variablesOf(options.env);
  const request: OpenRequest = { ...files, viewer, viewerArgs, env, write, x11, dryRun, findDoors };

  await using session = new Session(host, (message) => tell(command, message));
  await session.prepare(request);
  if (!dryRun) return await session.run();

  printPlan(session, request);
  return 0;
}

function printPlan({ files, launches }: Session, { x11 }: OpenRequest): void {
  for (const { given, note } of files) {
    if (note) print(`# ${quote(given)} is ${note}`);
  }

  if (x11 === "xephyr" || x11 === "xorg") {
    print(`# --x11 ${x11} replaces the display and the cookie below at the start`);
  }
  if (launches.some(({ env }) => env.WAYLAND_DISPLAY)) {
    print(
      "# a security context replaces the Wayland socket below at the start, " +
        "if the compositor offers one",
    );
  }

  print(launches.map((launch) => describeLaunch(launch)).join("\n\n"));
}
