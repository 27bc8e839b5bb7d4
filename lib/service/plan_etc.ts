// Which /etc a jail gets, and who sets its name servers.

import { dirname } from "@std/path/posix";
import { dnsReplacesEtc } from "../firejail/jail.ts";
import { followLinks, isWithin } from "../linux/files.ts";
import { stat } from "../linux/stat.ts";
import type { Jail } from "../net/config.ts";
import { readWritePaths } from "../shared/sandbox_files/mounts.ts";
import { describeCause } from "../shared/sandbox_files/way_in.ts";
import type { Profile } from "../shared/profile_reader/resolve.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import { cannotStart } from "./cannot_start.ts";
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
  return [...writable.map((path) => followLinks(path)), ...readWritePaths(profile)];
}

/** Why firejail cannot set a name server in the real /etc, if it cannot. */
function obstacleInRealEtc({ context }: Profile): string | undefined {
  if (dnsReplacesEtc(context.version)) {
    return `firejail ${context.version} would lose its new files`;
  }
  if (!stat(RESOLV_CONF)) return `${RESOLV_CONF} is missing`;
  if (isWithin(followLinks(RESOLV_CONF), "/run")) return `${RESOLV_CONF} is a link into /run`;
}

/** Plans a jail's /etc, or throws a `Failure` if its name servers cannot be set. */
export function planEtc(jail: Jail, profile: Profile, nameServers: string[]): EtcPlan {
  const directives = new ActiveDirectives(profile);
  const writableEtc = directives.last("writable-etc");
  const writable = writablePaths(jail, profile);
  const writesAll = writable.some((path) => isWithin("/etc", path));

  const hasNoUseForCopy = jail.chroot || writableEtc || writesAll;
  if (nameServers.length === 0 && hasNoUseForCopy) return { dns: [] };

  if (writableEtc) {
    const why = `${describeCause(writableEtc)}, under which firejail sets no name server`;
    throw cannotStart(jail, why);
  }

  if (writesAll) {
    const obstacle = obstacleInRealEtc(profile);
    if (!obstacle) return { dns: nameServers };
    const why = `with name servers it cannot write to all of /etc, since ${obstacle}`;
    throw cannotStart(jail, `${why}; name a folder within /etc`);
  }

  // Firejail 0.9.72 leaves /etc writable when it sets a name server, so it does that only where our
  // file is not used.
  const replacesOurFile = jail.chroot || directives.last("private-etc") || directives.last("dns");
  const isFileOfEtc = (path: string) => dirname(path) === "/etc" && stat(path)?.kind === "file";
  return {
    own: { nameServers, realFiles: writable.filter(isFileOfEtc) },
    dns: replacesOurFile ? nameServers : [],
  };
}
