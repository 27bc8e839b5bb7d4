import { basename } from "@std/path/posix";
import { UsageFailure, type Values } from "../shared/cli/options.ts";
import { print, tell } from "../shared/cli/output.ts";
import { quote } from "../failure.ts";
import { describeLaunch } from "../firejail/describe.ts";
import type { Host } from "../firejail/host.ts";
import { command } from "./command.ts";
import { type Door, Session } from "./session.ts";
import { splitWrapped, WRAPPER_FLAG } from "../shared/programs/wrapper.ts";

/** The first argument of a `firedoor-broker` that does the work of `firedoor-open`, for a viewer that has rules. */
export const OPEN_FLAG = "--as-open";

/** The arguments to parse, and those that the user typed if a wrapper has called. */
export function unwrapArguments(
  args: readonly string[],
): { args: readonly string[]; typed?: string[] } {
  const [first, wrapper, ...typed] = args;
  return first === WRAPPER_FLAG && wrapper !== undefined
    ? { args: [`--viewer=${basename(wrapper)}`], typed }
    : { args };
}

/** Does what a command line of `firedoor-open` says, and gives the status to exit with. */
export async function openFiles(
  options: Values<typeof command.options>,
  operands: string[],
  typed: string[] | undefined,
  host: Host,
  door?: Door,
): Promise<number> {
  if (operands.length === 0 && !typed) throw new UsageFailure("no file is named");
  const { viewer, "viewer-arg": viewerArgs, write, x11, "dry-run": dryRun } = options;
  await using session = new Session(host, (message) => tell(command, message));
  await session.prepare({
    operands,
    viewer,
    viewerArgs,
    write,
    x11,
    dryRun,
    door,
    ...typed && splitWrapped(typed),
  });
  if (!dryRun) return await session.run();
  for (const { given, note } of session.files) if (note) print(`# ${quote(given)} is ${note}`);
  if (x11 === "xephyr" || x11 === "xorg") {
    print(`# --x11 ${x11} replaces the display and the cookie below at the start`);
  }
  if (session.launches.some(({ env }) => env.WAYLAND_DISPLAY)) {
    print(
      "# a security context replaces the Wayland socket below at the start, if the compositor offers one",
    );
  }
  print(session.launches.map((launch) => describeLaunch(launch)).join("\n\n"));
  return 0;
}
