// A jail's profile: where it is, whether a jail can run under it, and what it hides.

import { quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { stat } from "../linux/stat.ts";
import type { Jail } from "../net/config.ts";
import { profilesDir } from "../shared/installation/location.ts";
import { findFirejailSetup } from "../shared/profile_reader/firejail_setup.ts";
import { makeLine } from "../shared/profile_reader/lines.ts";
import { requireEnforceable } from "../shared/profile_reader/load.ts";
import { findInFolders, profileSuggestion } from "../shared/profile_reader/locate.ts";
import { ProfileReader } from "../shared/profile_reader/reader.ts";
import { type Profile, resolveProfile } from "../shared/profile_reader/resolve.ts";
import { buildFileTree } from "../shared/sandbox_files/mounts.ts";
import { describeCause, wayTo } from "../shared/sandbox_files/way_in.ts";
import { cannotStart } from "./cannot_start.ts";

const CHOOSES_NETWORK = /^(?:net|netns|join-or-start)$/;
const SKIPPED_IN_CHROOT = /^private-(?:etc|bin|lib|opt|srv|home)$/;

function shippedProfile(stem: string): string {
  return `${profilesDir()}/firedoor-${stem.replace(/^firedoor-/, "")}.profile`;
}

function emptiesRun({ line }: Profile["entries"][number]): boolean {
  return line.text.startsWith("whitelist /run/");
}

function requireFitForJail(jail: Jail, { entries }: Profile): void {
  for (const entry of entries) {
    if (CHOOSES_NETWORK.test(entry.line.name)) {
      const why = `${describeCause(entry)}, and a jail's network comes from jails.toml`;
      throw cannotStart(jail, why);
    }
    if (jail.chroot && SKIPPED_IN_CHROOT.test(entry.line.name)) {
      throw cannotStart(jail, `${describeCause(entry)}, which firejail skips in a chroot`);
    }
  }
}

/** Reads a jail's profile. A name is looked for among firejail's, and then among the shipped. */
export function readJailProfile(jail: Jail, host: Host): Profile {
  const name = jail.profile ?? "firedoor-server";
  const setup = findFirejailSetup(host, { cwd: "/" });
  const stem = name.replace(/\.profile$/, "");
  const shipped = shippedProfile(stem);

  const path = name.startsWith("/") ? name : findInFolders(`${stem}.profile`, setup) ?? shipped;
  if (!stat(path)) {
    throw cannotStart(jail, `there is no profile ${quote(name)}${profileSuggestion(name, setup)}`);
  }

  const profile = requireEnforceable(resolveProfile(path, new ProfileReader(setup)));
  requireFitForJail(jail, profile);
  return profile;
}

/** The writable paths that take a whitelist to be seen. Throws if the profile hides one. */
export function foldersToLetIn(jail: Jail, profile: Profile, writable: string[]): string[] {
  if (writable.length === 0) return [];
  if (jail.chroot) return profile.entries.some(emptiesRun) ? jail.run_folders : [];

  const keepLogs = { line: makeLine("", 0, "writable-var-log") };
  const withLogs = { ...profile, entries: [...profile.entries, keepLogs] };
  const tree = buildFileTree(withLogs, jail.run_folders.map((folder) => `${folder}/x`));

  const letIn: string[] = [];
  for (const path of writable) {
    const way = wayTo(path, withLogs, tree);
    if ("obstacle" in way) {
      const cause = describeCause(way.obstacle);
      throw cannotStart(jail, `${quote(path)} cannot be writable, since it is hidden: ${cause}`);
    }
    if (way.needsWhitelist) letIn.push(path);
  }
  return letIn;
}
