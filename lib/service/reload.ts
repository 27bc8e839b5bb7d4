// `reload`: has a running service read its settings again.

import { Failure, quote } from "../failure.ts";
import { type Host, inspectHost } from "../firejail/host.ts";
import { spawnLaunch } from "../firejail/launch.ts";
import { withAllCapabilities } from "../firejail/profile_launch.ts";
import { sandboxedProgram } from "../firejail/running.ts";
import { readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { signalProcess } from "../linux/process_tree.ts";
import type { Config, Jail } from "../net/config.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import { LSB } from "./command.ts";
import { readJailProfile } from "./jail_profile.ts";
import { runningJail } from "./record.ts";
import { isOfAnotherConfig } from "./select.ts";
import { planShell } from "./shell.ts";
import { planUserSwitch } from "./switch_user.ts";

const BOUNDING_SET = /^CapBnd:\t([\da-f]+)$/m;

/** Whether the config says how a jail reloads. */
export function canReload({ reload_signal, reload_command }: Jail): boolean {
  return reload_signal !== undefined || reload_command.length > 0;
}

/** The capabilities that a process can have, as setpriv names them; none if it is gone. */
function capabilitiesOf(pid: number): string[] {
  const status = attempt(() => readText(`/proc/${pid}/status`)) ?? "";
  const mask = BigInt(`0x${BOUNDING_SET.exec(status)?.[1] ?? 0}`);
  const bits = [...mask.toString(2)].reverse();
  return bits.flatMap((bit, number) => bit === "1" ? [`cap_${number}`] : []);
}

/**
 * Firejail does not confine a root that joins. The command may read what the service has
 * written, so it gets the service's capabilities and user, and only then its environment.
 */
function confinedCommand(jail: Jail, service: number, host: Host): string[] {
  const kept = ["-all", ...capabilitiesOf(service).map((name) => `+${name}`)].join(",");
  const user = planUserSwitch(jail, new ActiveDirectives(readJailProfile(jail, host)));
  const userEnv = Object.entries(user.env).map(([name, value]) => `${name}=${value}`);

  return [
    ...["setpriv", "--no-new-privs", "--inh-caps=-all", `--bounding-set=${kept}`, "--"],
    ...user.prefix,
    ...["env", ...userEnv, ...jail.env],
    ...jail.reload_command,
  ];
}

/** Runs a jail's `reload_command`, or else sends its `reload_signal`. */
export async function reloadJail(jail: Jail, { file }: Config): Promise<void> {
  const { name, reload_command: [program] } = jail;
  const refusal = (why: string, status?: number) =>
    new Failure(`cannot reload ${name}: ${why}`, status);

  if (!canReload(jail)) {
    const why = `it has no reload_signal or reload_command in ${file}; add one, or use restart`;
    throw refusal(why, LSB.unimplemented);
  }
  const record = isOfAnotherConfig(name, file) ? undefined : runningJail(name);
  const service = record && sandboxedProgram(record.firejail.pid);
  if (!service) throw refusal("it is not running", LSB.notRunning);

  if (program === undefined) {
    signalProcess(service, `SIG${jail.reload_signal}` as Deno.Signal);
    return;
  }

  const host = inspectHost();
  const launch = withAllCapabilities(planShell(jail, confinedCommand(jail, service, host), host));
  // In a session of its own, it has no terminal to type into.
  const status = await spawnLaunch({ ...launch, detached: true }, { stdin: "null" }).status;
  if (status !== 0) throw refusal(`${quote(program)} ended with status ${status}`);
}
