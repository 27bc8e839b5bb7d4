// A jail's `run_folders`. They are the host's, so that a socket in one can be shared.

import { quote } from "../failure.ts";
import { changeOwner, chmod, ensureDir, readDir } from "../linux/files.ts";
import { lstat } from "../linux/stat.ts";
import type { Jail } from "../net/config.ts";
import { cannotStart } from "./cannot_start.ts";
import type { Owner } from "./switch_user.ts";

/** The folders to make before a jail starts, as the host names them. */
export interface RunFolders {
  paths: string[];
  /** Undefined for root, who leaves a folder to whoever has it. */
  owner?: Owner;
}

/** Whoever writes to one of these commands the host or its other sandboxes. */
const OF_THE_SYSTEM = /^\/run\/(?:firedoor|firejail|systemd|dbus|udev|user|lock|netns|sudo)$/;

function whyNotUsable(path: string, owner: Owner | undefined): string | undefined {
  const found = lstat(path);
  if (!found) return undefined;
  if (found.kind !== "directory") return `it is a ${found.kind}`;

  const changesOwner = owner !== undefined && found.uid !== owner.uid;
  if (changesOwner && readDir(path).length > 0) {
    return `it belongs to user ${found.uid} and is not empty; remove it, or name it in writable`;
  }
}

/** Plans a jail's `run_folders`, or throws a `Failure` if one is somebody else's. */
export function planRunFolders(jail: Jail, owner: Owner | undefined): RunFolders {
  const paths = jail.run_folders.map((folder) => {
    const path = `${jail.chroot ?? ""}${folder}`;
    const why = OF_THE_SYSTEM.test(folder) ? "it is the system's" : whyNotUsable(path, owner);
    if (why) throw cannotStart(jail, `${quote(folder)} cannot be in run_folders: ${why}`);
    return path;
  });
  return { paths, owner };
}

/** Makes the folders. One that is there stays, since another jail may have it mounted. */
export function makeRunFolders({ paths, owner }: RunFolders): void {
  for (const path of paths) {
    if (!lstat(path)) {
      ensureDir(path, 0o755);
      // The caller's umask must not keep a socket's clients out.
      chmod(path, 0o755);
    }
    if (owner) changeOwner(path, owner.uid, owner.gid);
  }
}
