import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { findSettingConflicts } from "./checks/setting_conflicts.ts";
import { findFirejailSetup, type SetupOptions } from "./firejail_setup.ts";
import { describeProblem, type Finding } from "./finding.ts";
import { findHomeConflict } from "./checks/home_conflict.ts";
import { locateProfile, profileOfProgram, profileSuggestion } from "./locate.ts";
import { ProfileReader } from "./reader.ts";
import { type Profile, resolveProfile } from "./resolve.ts";

function refuse(profile: Profile, found: Finding | undefined): Profile {
  if (found) {
    throw new Failure(
      `cannot load ${quote(profile.path)}: ${found.file}:${found.line}: ${describeProblem(found)}`,
    );
  }
  return profile;
}

/** Throws a `Failure` for the first line that makes firejail refuse the profile. */
export function requireLoadable(profile: Profile): Profile {
  return refuse(
    profile,
    [...profile.findings, ...findSettingConflicts(profile)].find(({ kind }) => kind === "refused"),
  );
}

/** Throws a `Failure` for the first `#firedoor` line that is no rule. */
export function requireRulesValid(profile: Profile): Profile {
  return refuse(profile, profile.findings.find(({ kind }) => kind === "rule"));
}

/** Throws a `Failure` for the first error, also for a line that would silently give less confinement than it asks. */
export function requireEnforceable(profile: Profile): Profile {
  return refuse(
    profile,
    [...profile.findings, ...findSettingConflicts(profile)].find(({ severity }) =>
      severity === "error"
    ),
  );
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
  const context = findFirejailSetup(host, options);
  return requireLoadable(
    resolveProfile(locateProfile(name, context).path, new ProfileReader(context)),
  );
}

/** The profile to run a program under: the named one, else the program's. Firejail has to start in its `context.cwd`. */
export function profileToRun(program: string, named: string | undefined, host: Host): Profile {
  const context = findFirejailSetup(host);
  const { path, isOwn } = named === undefined
    ? profileOfProgram(program, context)
    : locateProfile(named, context);
  if (named !== undefined && !isOwn) {
    throw new Failure(
      `cannot find the profile ${quote(named)}${profileSuggestion(named, context)}`,
    );
  }
  const profile = resolveProfile(path, new ProfileReader(context));
  // A .local file in the working directory may be a download, and firejail would obey it.
  const isPlanted = profile.includes.some(({ inCwd, line }) =>
    inCwd && line.value.endsWith(".local")
  );
  const chosen = isPlanted
    ? resolveProfile(path, new ProfileReader({ ...context, cwd: "/" }))
    : profile;

  const conflict = findHomeConflict(chosen, host);
  if (conflict) throw new Failure(`cannot use the profile ${quote(path)}: ${conflict}`);
  return requireEnforceable(chosen);
}
