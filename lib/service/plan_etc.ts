// Which /etc a jail gets, and who sets its name servers.

import { dirname } from "@std/path/posix";
import type { Failure } from "../failure.ts";
import { dnsReplacesEtc } from "../firejail/jail.ts";
import { followLinks, isWithin } from "../linux/files.ts";
import { stat } from "../linux/stat.ts";
import type { Jail } from "../net/config.ts";
import { buildFileTree } from "../shared/sandbox_files/mounts.ts";
import { describeCause } from "../shared/sandbox_files/way_in.ts";
import type { Profile } from "../shared/profile_reader/resolve.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import type { OwnEtc } from "./own_etc.ts";

const RESOLV_CONF = "/etc/resolv.conf";

/** How a jail comes by its /etc. */
export interface EtcPlan {
  /** What firejail is started in; undefined for the real /etc. */
  own?: OwnEtc;
  /** The name servers that are left to firejail. */
  dns: readonly string[];
}

/** The host's paths that the config or the profile lets a jail write to. */
function writablePaths({ chroot, writable }: Jail, profile: Profile): string[] {
  if (chroot) return [];
  const ofProfile = buildFileTree(profile).layers.filter(({ kind }) => kind === "read-write").map((
    { path },
  ) => path);
  return [...writable.map((path) => followLinks(path)), ...ofProfile];
}

/** Why firejail cannot set a name server in the real /etc, if it cannot. */
function obstacleInRealEtc({ context }: Profile): string | undefined {
  if (dnsReplacesEtc(context.version)) {
    return `firejail ${context.version} would lose its new files`;
  }
  if (!stat(RESOLV_CONF)) return `${RESOLV_CONF} is missing`;
  if (isWithin(followLinks(RESOLV_CONF), "/run")) return `${RESOLV_CONF} is a link into /run`;
}

/** Plans it, or throws what `refuse` makes of the reason. */
export function planEtc(
  jail: Jail,
  { profile, nameServers, refuse }: {
    profile: Profile;
    nameServers: string[];
    refuse: (why: string) => Failure;
  },
): EtcPlan {
  const settings = new ActiveDirectives(profile);
  const writableEtc = settings.last("writable-etc");
  const writable = writablePaths(jail, profile);
  const writesAll = writable.some((path) => isWithin("/etc", path));
  if (nameServers.length === 0 && (jail.chroot || writableEtc || writesAll)) return { dns: [] };
  if (writableEtc) {
    throw refuse(`${describeCause(writableEtc)}, under which firejail sets no name server`);
  }

  if (writesAll) {
    const obstacle = obstacleInRealEtc(profile);
    if (!obstacle) return { dns: nameServers };
    throw refuse(
      `with name servers it cannot write to all of /etc, since ${obstacle}; name a folder within /etc`,
    );
  }

  // Firejail 0.9.72 leaves /etc writable when it sets a name server, so it does that only where our file is not used.
  const replacesOurFile = jail.chroot || settings.last("private-etc") || settings.last("dns");
  const realFiles = writable.filter((path) =>
    dirname(path) === "/etc" && stat(path)?.kind === "file"
  );
  return { own: { nameServers, realFiles }, dns: replacesOurFile ? nameServers : [] };
}
