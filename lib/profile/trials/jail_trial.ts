// One trial of a jail. It is the jail itself, planned and connected as `firedoor-service` does,
// with only its `profile` key replaced.

import { Failure } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { spawnLaunch } from "../../firejail/launch.ts";
import { whenProgramRuns } from "../../firejail/running.ts";
import { encode } from "../../linux/bytes.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { rememberMounts } from "../../linux/mount_namespace.ts";
import { inNetwork } from "../../linux/network_namespace.ts";
import type { Child } from "../../linux/process.ts";
import { replaceFile } from "../../linux/replace_file.ts";
import type { Config, Jail } from "../../net/config.ts";
import { connect, disconnect } from "../../net/connect.ts";
import { configIdentity } from "../../net/converge.ts";
import { DEFAULT_STOP_TIMEOUT } from "../../net/keys.ts";
import { stateFolder } from "../../net/state.ts";
import { mendNetwork, type Report } from "../../net/watch.ts";
import { enterOwnEtc } from "../../service/own_etc.ts";
import { type JailPlan, planJail } from "../../service/plan.ts";
import { processOf, writeJail } from "../../service/record.ts";
import { makeRunFolders } from "../../service/run_folders.ts";
import { boundThrowawayFolders } from "../../service/throwaway_size.ts";
import type { Start } from "./subject.ts";

/** What stays the same from one trial to the next. */
export interface Setting {
  jail: Jail;
  config: Config;
  host: Host;
  report: Report;
}

/** Where the profile under trial lies. */
export function trialProfilePath({ name }: Jail): string {
  return `${stateFolder()}/${name}.trial.profile`;
}

/** In seconds. */
export function stopTimeoutOf(jail: Jail): number {
  return jail.stop_timeout ?? DEFAULT_STOP_TIMEOUT;
}

/** Undefined for a profile that the jail would refuse, as one that keeps it from its `user`. */
export function planTrial(
  profileText: string,
  { jail, config, host }: Setting,
): JailPlan | undefined {
  const profile = trialProfilePath(jail);
  replaceFile(profile, (file) => file.write(encode(profileText)), 0o644);

  try {
    return planJail({ ...jail, profile }, config, host);
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

/** The check and the next trial need the host's /etc, so this process leaves the jail's again. */
function spawnInJail({ launch, etc }: JailPlan, namespace: Descriptor, output: Descriptor): Child {
  using back = new DisposableStack();
  back.adopt(Deno.cwd(), Deno.chdir);
  back.use(rememberMounts());
  if (etc) enterOwnEtc(etc);

  const streams = { stdin: "null", stdout: output, stderr: output } as const;
  return inNetwork(namespace, () => spawnLaunch({ ...launch, detached: true }, streams));
}

/** Starts a planned trial, which writes to `output`. */
export function startTrial(plan: JailPlan, output: Descriptor, setting: Setting): Start {
  const { jail, config, report } = setting;
  replaceFile(plan.hosts.path, (file) => file.write(encode(plan.hosts.text)), 0o644);
  makeRunFolders(plan.runFolders);

  using held = new DisposableStack();
  const namespace = held.use(connect(jail, config.bridge, plan.filter));
  held.defer(() => disconnect(jail.ip));
  const firejail = spawnInJail(plan, namespace, output);

  async function finish(hasEnded: () => boolean): Promise<void> {
    // With a record, `firedoor-service shell` finds the jail, and `stop` ends the trials.
    writeJail(jail.name, {
      supervisor: processOf(Deno.pid),
      firejail: processOf(firejail.pid),
      stopTimeout: stopTimeoutOf(jail),
      isReady: true,
      config: configIdentity(config.file),
      ip: jail.ip,
      command: jail.command,
      after: jail.after,
    });
    await whenProgramRuns(firejail.pid, hasEnded);
    boundThrowawayFolders(jail, firejail.pid);
    mendNetwork(report);
  }
  return Object.assign(held.move(), { firejail, finish });
}
