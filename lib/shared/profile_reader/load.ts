import { Failure, quote } from "../../failure.ts";
import { isOnPrivateFuse } from "../../firejail/grants.ts";
import type { Host } from "../../firejail/host.ts";
import { findSettingConflicts } from "./checks/setting_conflicts.ts";
import { findFirejailSetup, type FirejailSetup, type SetupOptions } from "./firejail_setup.ts";
import { describeProblem, type Finding } from "./finding.ts";
import { findHomeConflict } from "./checks/home_conflict.ts";
import { locateProfile, profileOfProgram, profileSuggestion } from "./locate.ts";
import { ProfileReader } from "./reader.ts";
import { type Profile, resolveProfile } from "./resolve.ts";

/** Gives the profile back, unless there is a `fault` to refuse it for. */
function refuseFor(fault: Finding | undefined, profile: Profile): Profile {
  if (!fault) return profile;
  const place = `${fault.file}:${fault.line}`;
  throw new Failure(`cannot load ${quote(profile.path)}: ${place}: ${describeProblem(fault)}`);
}

function allFindings(profile: Profile): Finding[] {
  return [...profile.findings, ...findSettingConflicts(profile)];
}

/** Throws a `Failure` for the first line that makes firejail refuse the profile. */
export function requireLoadable(profile: Profile): Profile {
  return refuseFor(allFindings(profile).find(({ kind }) => kind === "refused"), profile);
}

/** Throws a `Failure` for the first `#firedoor` line that is no rule. */
export function requireRulesValid(profile: Profile): Profile {
  return refuseFor(profile.findings.find(({ kind }) => kind === "rule"), profile);
}

/**
 * Throws a `Failure` for the first error, also for a line that would silently give less
 * confinement than it asks.
 */
export function requireEnforceable(profile: Profile): Profile {
  return refuseFor(allFindings(profile).find(({ severity }) => severity === "error"), profile);
}

/**
 * Reads the profile of that path or name, or of that program, as firejail would for this user.
 *
 * @throws {Failure} If the profile cannot be found or read, or firejail would refuse it.
 *
 * @example Read a program's profile
 * ```ts
 * import { inspectHost, loadProfile } from "./firedoor/lib/mod.ts";
 *
 * const profile = loadProfile("mupdf", inspectHost());
 * console.log(profile.path); // /etc/firejail/mupdf.profile
 * ```
 */
export function loadProfile(name: string, host: Host, options: SetupOptions = {}): Profile {
  const setup = findFirejailSetup(host, options);
  const { path } = locateProfile(name, setup);
  return requireLoadable(resolveProfile(path, new ProfileReader(setup)));
}

/** The path of the named profile, for which the default one will not do, else of the program's. */
export function locateToRun(
  program: string,
  name: string | undefined,
  setup: FirejailSetup,
): string {
  if (name === undefined) return profileOfProgram(program, setup).path;

  const { path, isOwn } = locateProfile(name, setup);
  if (isOwn) return path;
  throw new Failure(`cannot find the profile ${quote(name)}${profileSuggestion(name, setup)}`);
}

/**
 * A .local file in the working directory may be a download, and firejail would obey it. A profile
 * that would include one is read, and so run, from the root folder.
 */
function resolveWithoutPlanted(path: string, setup: FirejailSetup): Profile {
  const profile = resolveProfile(path, new ProfileReader(setup));
  const isPlanted = profile.includes.some(({ inCwd, line }) =>
    inCwd && line.value.endsWith(".local")
  );
  return isPlanted ? resolveProfile(path, new ProfileReader({ ...setup, cwd: "/" })) : profile;
}

/**
 * The profile to run a program under: the named one, else the program's. Firejail has to start in
 * its `context.cwd`, which is by default the working directory, and else `startIn`.
 */
export function profileToRun(
  program: string,
  named: string | undefined,
  host: Host,
  { startIn }: { startIn?: string } = {},
): Profile {
  const setup = findFirejailSetup(host);
  const path = locateToRun(program, named, setup);
  if (isOnPrivateFuse(path, host)) {
    const why = "it is on a FUSE mount that firejail may not enter; copy it to ~/.config/firejail";
    throw new Failure(`cannot use the profile ${quote(path)}: ${why}`);
  }
  const profile = resolveWithoutPlanted(path, { ...setup, cwd: startIn ?? setup.cwd });

  const conflict = findHomeConflict(profile, host);
  if (conflict) throw new Failure(`cannot use the profile ${quote(path)}: ${conflict}`);
  return requireEnforceable(profile);
}
