// What a sandbox with `othersFiles` or `becomesUser` needs, beyond one that has only the user's own.

import { Failure, quote } from "../failure.ts";
import { followLinks, isWithin, may } from "../linux/files.ts";
import { ownGroups } from "../linux/identity.ts";
import { stat } from "../linux/stat.ts";
import type { Host } from "./host.ts";
import type { GrantedPath } from "./resolve_grants.ts";
import type { Sandbox } from "./sandbox.ts";

/** What a program keeps of its caller's privileges. */
export interface KeptPrivileges {
  /** Whether it has the supplementary groups. */
  groups: boolean;
  capabilities: readonly string[];
}

/** To hand folders to a user, become that, and give up these four. */
const TO_BECOME_USER = ["chown", "setuid", "setgid", "setpcap"];

/** To read files whatever their mode. The system call filter blocks opening them by handle. */
const TO_READ_ALL = ["dac_read_search"];

type Granted = Pick<GrantedPath, "path" | "writable">;

const [READ, WRITE] = [0o4, 0o2];

/** Whether the user has more access to a grant with the supplementary groups than without. */
function needsGroups({ path, writable }: Granted, uid: number): boolean {
  const { mode, gid, uid: owner } = stat(path)!;
  const wanted = writable ? READ | WRITE : READ;
  if ((mode & wanted) === wanted) return false;

  const isForGroup = ((mode >> 3) & wanted) !== 0;
  if (gid === Deno.gid() || !isForGroup) return false;

  // For access by another group than the file's own, there must be an access control list.
  return ownGroups().includes(gid) || (owner !== uid && may(writable ? "write" : "read", path));
}

function isAnotherUsers({ path }: Granted): boolean {
  return isWithin(path, followLinks("/home")) || stat(path)!.uid !== 0;
}

/** Whether the program can read a file whatever its mode. */
export function readsAll({ capabilities }: KeptPrivileges): boolean {
  return TO_READ_ALL.some((name) => capabilities.includes(name));
}

/** The least that the program must keep, to use what it is granted. */
export function keptPrivileges(
  { othersFiles, becomesUser }: Sandbox,
  granted: readonly Granted[],
  { user: { uid } }: Host,
): KeptPrivileges {
  if (becomesUser) return { groups: false, capabilities: TO_BECOME_USER };
  if (!othersFiles) return { groups: false, capabilities: [] };

  if (uid === 0) {
    return { groups: false, capabilities: granted.some(isAnotherUsers) ? TO_READ_ALL : [] };
  }
  return { groups: granted.some((grant) => needsGroups(grant, uid)), capabilities: [] };
}

/**
 * Firejail's `read-only` reaches every mount below a folder, and a user can undo it only for a file
 * of their own. So nothing above such a grant can be made read-only. Refuses if something has to be.
 */
function requireNothingReadOnlyAbove(
  { path, top }: GrantedPath,
  granted: readonly GrantedPath[],
  scratch: readonly string[],
): void {
  const refusal = (why: string) =>
    new Failure(`cannot make ${quote(path)} writable: it is not your own, and ${why}`);

  const above = granted.find((other) => !other.writable && isWithin(path, other.path));
  if (above) throw refusal(`lies in the read-only ${quote(above.path)}; grant less of that`);

  // An emptied folder keeps its owner and mode, so what is saved there would vanish.
  if (may("write", top!) && path !== top && !scratch.includes(top!)) {
    const fix = top === "/tmp" ? "make /tmp private" : "grant that as a whole";
    throw refusal(`firejail would leave ${quote(top!)} writable too; ${fix}`);
  }
}

/** Whether a grant is writable already, as a part of the nearest one above it. */
function isPartOfWritable({ path }: GrantedPath, granted: readonly GrantedPath[]): boolean {
  const above = granted.findLast((other) => other.path !== path && isWithin(path, other.path));
  return above !== undefined && above.writable && stat(above.path)!.device === stat(path)!.device;
}

/** The emptied top folders that must not be made read-only. The program may not write to them.
 * `granted` has the deeper paths last. */
export function unguardedFolders(
  { becomesUser }: Sandbox,
  { granted, scratch }: { granted: readonly GrantedPath[]; scratch: readonly string[] },
  { user: { uid } }: Host,
): string[] {
  if (becomesUser) return [`/${becomesUser.home.split("/")[1]}`];
  if (uid === 0) return [];

  const notOwn = granted.filter((grant) =>
    grant.writable && stat(grant.path)!.uid !== uid && !isPartOfWritable(grant, granted)
  );
  for (const grant of notOwn) requireNothingReadOnlyAbove(grant, granted, scratch);
  return notOwn.map(({ top }) => top!);
}
