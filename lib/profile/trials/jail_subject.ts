// A jail of jails.toml as the service to tighten.

import { resolve } from "@std/path/posix";
import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { remove } from "../../linux/files.ts";
import { attempt, Errno } from "../../linux/libc.ts";
import { stat } from "../../linux/stat.ts";
import { type Jail, readConfig } from "../../net/config.ts";
import { configIdentity, converge } from "../../net/converge.ts";
import { openLock, readState, requireRoot } from "../../net/state.ts";
import { mendNetwork, type Report } from "../../net/watch.ts";
import { readJailProfile } from "../../service/jail_profile.ts";
import { keyToAdd } from "../../service/key_to_add.ts";
import { planJail } from "../../service/plan.ts";
import { runningJail, writeJail } from "../../service/record.ts";
import { jailsToStart, requireJail } from "../../service/select.ts";
import { requireFreeAddress } from "../../service/supervise.ts";
import {
  planTrial,
  type Setting,
  startTrial,
  stopTimeoutOf,
  trialProfilePath,
} from "./jail_trial.ts";
import type { Subject } from "./subject.ts";

/** The jail that a command line names. */
export interface JailChoice {
  name: string;
  configFile?: string;
  /** Default: the jail's. */
  profile?: string;
  report: Report;
}

function refusal({ name }: Jail, why: string): Failure {
  return new Failure(`cannot tighten ${quote(name)}: ${why}`);
}

function isRunning(name: string): boolean {
  return runningJail(name) !== undefined;
}

function requireEarlierJails({ jail, config }: Setting): void {
  const missing = jailsToStart([jail.name], config)
    .map(({ name }) => name)
    .filter((name) => name !== jail.name && !isRunning(name));
  if (missing.length === 0) return;

  throw refusal(jail, `it comes after jails that do not run; start ${missing.join(" ")} first`);
}

function warnOfRealFiles({ jail, report }: Setting): void {
  const paths = jail.chroot ? [jail.chroot] : jail.writable;
  if (paths.length === 0) return;
  report(`the trials start ${jail.name} many times on its real data in ${paths.join(", ")}`);
}

/** Brings the network up. If it was down, it goes down again unless a jail has started since. */
function borrowNetwork({ config, report }: Setting): () => void {
  const identity = configIdentity(config.file);
  const networks = readState().applied?.plan.networks;
  // The plan of an earlier release names no config.
  const wasUp = networks?.length === 0 || networks?.some(({ file }) => file === identity);
  for (const note of converge({ up: config }).notes) report(note);

  return () => {
    const isInUse = config.jails.some(({ name }) => isRunning(name));
    if (wasUp || isInUse) mendNetwork(report);
    else converge({ down: config.file });
  };
}

/** Keeps the jail from being started otherwise, and sets up what its trials need. */
function takeOver(setting: Setting): Disposable {
  const { jail } = setting;
  using held = new DisposableStack();

  const lock = held.use(openLock(`jail-${jail.name}`));
  if (isRunning(jail.name) || !lock.tryLock()) {
    throw refusal(jail, "it is running, and the trials need its address and files; stop it first");
  }
  requireFreeAddress(jail);
  requireEarlierJails(setting);

  held.defer(borrowNetwork(setting));
  held.defer(() => writeJail(jail.name, undefined));
  held.defer(() => attempt(() => remove(trialProfilePath(jail)), Errno.ENOENT));
  warnOfRealFiles(setting);
  return held.move();
}

function capabilitiesOfKeys({ user, reload_signal, reload_command }: Jail): string[] {
  if (user !== undefined && user !== "root") return ["setuid", "setgid"];

  // Without this, a server reloads and cannot end its old workers, which no request shows.
  const reloads = reload_signal !== undefined || reload_command.length > 0;
  return reloads ? ["kill"] : [];
}

function likelyCause(jail: Jail, lines: readonly string[], hasDied: boolean): string | undefined {
  if (hasDied) {
    const mayHaveForked = !jail.forks && lines.length === 0;
    return mayHaveForked ? "if it leaves a daemon, set forks = true" : undefined;
  }

  if (jail.publish.length > 0 || jail.from_host.length > 0) return undefined;
  return "the host reaches no port of this jail, so name one in from_host, " +
    `or begin the check with "firedoor-service shell ${jail.name} --"`;
}

/** A `--profile` as the `profile` key would name it. */
function asKey(profile: string): string {
  const isFile = profile.includes("/") || (profile.endsWith(".profile") && stat(profile));
  return isFile ? resolve(profile) : profile;
}

/** Throws a `Failure` if the jail could not start as it is. */
export function jailSubject(
  { name, configFile, profile, report }: JailChoice,
  host: Host,
): Subject {
  requireRoot("tighten a jail");
  const config = readConfig(configFile);
  const configured = requireJail(name, config, 1);
  const jail = profile === undefined ? configured : { ...configured, profile: asKey(profile) };
  planJail(jail, config, host);
  const setting = { jail, config, host, report };

  return {
    name,
    description: `the jail ${name} of ${config.file}`,
    profile: readJailProfile(jail, host),
    keeps: capabilitiesOfKeys(jail),
    checkEnv: { JAIL_IP: jail.ip },
    graceMs: stopTimeoutOf(jail) * 1000,
    scratchFile: trialProfilePath(jail),
    prepare: () => takeOver(setting),
    start(profileText, output) {
      const plan = planTrial(profileText, setting);
      return plan && startTrial(plan, output, setting);
    },
    advise: (lines, hasDied) => keyToAdd(lines, jail) ?? likelyCause(jail, lines, hasDied),
  };
}
