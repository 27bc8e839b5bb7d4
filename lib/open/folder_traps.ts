// The folders that nobody means to hand to a viewer whole. Their files can still be named.

import { basename, dirname } from "@std/path/posix";
import { quote } from "../failure.ts";
import { REMOVABLE_MEDIA, VIRTUAL_FOLDERS } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { isWithin, realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { identity, stat } from "../linux/stat.ts";
import { stageRoots } from "../shared/staging/stage.ts";

/** The folders in a home that hold keys, passwords and the settings of all programs. */
export const SECRET_FOLDERS = [
  ".aws",
  ".config",
  ".gnupg",
  ".kube",
  ".local",
  ".mozilla",
  ".password-store",
  ".pki",
  ".ssh",
  ".thunderbird",
];

/** The mode of a folder such as /tmp: sticky, and open to all. */
const SHARED_MODE = 0o1002;

/** Whether `path` is `folder` or one above it, also by way of a bind mount. */
function holds(path: string, folder: string): boolean {
  const found = stat(folder);
  if (found && identity(found) === identity(stat(path)!)) return true;
  return folder !== "/" && holds(path, dirname(folder));
}

function whyPrivate(path: string, { user: { home } }: Host): string | undefined {
  if (path === home) return "it is your home folder";
  if (holds(path, home)) return "it holds your home folder";
  if (path === "/root" || dirname(path) === "/home") return "it is a home folder";

  const isHidden = path.startsWith(`${home}/.`) || SECRET_FOLDERS.includes(basename(path));
  if (isHidden) return "it is a folder of settings or keys";

  // Such a folder may be a link to another place.
  for (const name of SECRET_FOLDERS) {
    const real = attempt(() => realPath(`${home}/${name}`));
    if (real && (isWithin(real, path) || isWithin(path, real))) {
      return `it would show what is in ${quote(`~/${name}`)}`;
    }
  }
  return undefined;
}

/** Where running programs keep their sockets and state, more can appear at any time. */
function isOfRunningPrograms(path: string, host: Host): boolean {
  const isOnFuse = host.mounts.some((mount) =>
    mount.type.startsWith("fuse") && isWithin(path, mount.path)
  );
  const isMedium = isOnFuse || REMOVABLE_MEDIA.some((folder) => isWithin(path, folder));
  const isVirtual = [...VIRTUAL_FOLDERS, "/run"].some((folder) => isWithin(path, folder));
  if (isVirtual && !isMedium && !path.startsWith("/dev/shm/")) return true;

  const isShared = (stat(path)!.mode & SHARED_MODE) === SHARED_MODE;
  const overlaps = (root: string) => isWithin(path, root) || isWithin(root, path);
  return isShared || stageRoots(host, "disk").some(overlaps);
}

/** Why the folder at this real path is not shown whole; undefined if it may be. */
export function whyTrap(path: string, host: Host): string | undefined {
  const why = whyPrivate(path, host);
  if (why) return why;

  return isOfRunningPrograms(path, host)
    ? "running programs keep their files and sockets there"
    : undefined;
}
