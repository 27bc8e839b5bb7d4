// A command as the service to tighten. It runs as the caller, on the host's network.

import type { Host } from "../../firejail/host.ts";
import { spawnLaunch } from "../../firejail/launch.ts";
import { requireUsable } from "../../firejail/plan.ts";
import { planTrialLaunch } from "../../firejail/profile_launch.ts";
import { environment } from "../../linux/self.ts";
import { shellQuote } from "../../shared/cli/shell_quote.ts";
import { profileToRun } from "../../shared/profile_reader/load.ts";
import { requireProgram } from "../../shared/programs/real_program.ts";
import type { Subject } from "./subject.ts";

const SHUTDOWN_GRACE_MS = 3000;

/** Without a `profileName`, it starts from the profile that firejail picks. */
export function commandSubject(
  [name, ...args]: readonly string[],
  profileName: string | undefined,
  host: Host,
): Subject {
  requireUsable(host);
  const command = [requireProgram(name, host), ...args];
  const profile = profileToRun(name, profileName, host);
  const program = { command, inherited: environment(), cwd: profile.context.cwd };

  return {
    name,
    description: command.map(shellQuote).join(" "),
    profile,
    keeps: [],
    checkEnv: {},
    graceMs: SHUTDOWN_GRACE_MS,
    start(profileText, output) {
      const launch = { ...planTrialLaunch(profileText, program, host), detached: true };
      const firejail = spawnLaunch(launch, { stdin: "null", stdout: output, stderr: output });
      return { firejail, [Symbol.dispose]() {} };
    },
  };
}
