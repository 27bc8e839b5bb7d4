// A jail's `user`. Firejail cannot change the user for a root that calls it, so setpriv does that
// inside the jail.

import { Failure, quote } from "../failure.ts";
import { readText } from "../linux/files.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import type { Jail } from "../net/config.ts";
import type { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import { describeCause } from "../shared/sandbox_files/way_in.ts";
import { cannotStart } from "./cannot_start.ts";

/** A user and their group, by number. */
export interface Owner {
  uid: number;
  gid: number;
}

/** What makes root's command the user's. */
export interface UserSwitch {
  /** The words before the command. */
  prefix: string[];
  env: Record<string, string>;
  /** Undefined for root. */
  owner?: Owner;
}

interface Account {
  uid: string;
  gid: string;
  home: string;
}

const NEEDED_CAPABILITIES = ["setuid", "setgid"];
const NUMBER = /^\d+$/;

function requireCapabilities(jail: Jail, directives: ActiveDirectives): void {
  const kept = directives.value("caps.keep")?.split(",") ?? NEEDED_CAPABILITIES;
  const keepsNeeded = NEEDED_CAPABILITIES.every((name) => kept.includes(name));

  let obstacle: ReturnType<ActiveDirectives["last"]> = directives.last("caps.drop", "all");
  if (!keepsNeeded) obstacle ??= directives.last("caps.keep");
  if (obstacle) {
    const why = `${describeCause(obstacle)}, and becoming ${jail.user} takes setuid and setgid`;
    throw cannotStart(jail, why);
  }
}

function accountIn(passwd: string, user: string): Account | undefined {
  for (const line of passwd.split("\n")) {
    const [name, _password, uid, gid, _comment, home] = line.split(":");
    if (name === user) return { uid, gid, home };
  }
}

function findAccount(user: string, chroot: string | undefined): Account | undefined {
  const listed = accountIn(readText(`${chroot ?? ""}/etc/passwd`) ?? "", user);
  if (listed || chroot) return listed;

  // The host may know more users than its file lists.
  try {
    return accountIn(startTool([requireTool("getent", "libc-bin"), "passwd", user])(), user);
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

/** Plans the switch to a jail's user. For root it is empty. */
export function planUserSwitch(jail: Jail, directives: ActiveDirectives): UserSwitch {
  const { user, chroot } = jail;
  if (user === undefined || user === "root") return { prefix: [], env: {} };
  requireCapabilities(jail, directives);

  const account = findAccount(user, chroot);
  if (!account || !NUMBER.test(account.uid) || !NUMBER.test(account.gid)) {
    const where = chroot ? ` in ${chroot}` : "";
    throw cannotStart(jail, `there is no user ${quote(user)}${where}`);
  }

  return {
    prefix: ["setpriv", `--reuid=${account.uid}`, `--regid=${account.gid}`, "--init-groups", "--"],
    env: { HOME: account.home, USER: user, LOGNAME: user },
    owner: { uid: Number(account.uid), gid: Number(account.gid) },
  };
}
