import { dirname } from "@std/path/posix";
import type { Host } from "../firejail/host.ts";
import { exec } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import type { Values } from "../shared/cli/options.ts";
import type { command } from "./command.ts";

/**
 * Inside a sandbox that has a broker: becomes the shim, which asks that broker to open the files.
 * Elsewhere, and for what a broker cannot do, it returns.
 */
export function askBrokerIfInside(
  options: Values<typeof command.options>,
  words: readonly string[],
  host: Host,
): void {
  const socket = environment().FIREDOOR_SOCKET;
  const onlyShows = !options.write && !options["dry-run"];
  if (host.enclosure !== "sandbox" || !socket || !onlyShows) return;

  const shim = `${dirname(socket)}/bin/firedoor-open`;
  exec({ argv: [shim, "--", ...words], env: environment() });
}
