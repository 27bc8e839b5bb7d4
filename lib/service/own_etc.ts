// The /etc that a jail's firejail is started in.
//
// Firejail hides /etc/shadow, and sets /etc/hosts and (from 0.9.74) /etc/resolv.conf, by mounting
// on the host's files. The kernel drops such a mount when the host replaces the file, as passwd and
// DHCP clients do. Nor can it be made if the file is missing, or a link into the /run that a jail
// does not see. So firejail gets files that are not the host's.

import { encode } from "../linux/bytes.ts";
import { ensureDir, makeDir, readDir, readLink, remove, symlink } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import {
  bindMount,
  leaveHostMounts,
  mountEmpty,
  moveMount,
  tryReadOnly,
} from "../linux/mount_namespace.ts";
import { replaceFile } from "../linux/replace_file.ts";
import { lstat } from "../linux/stat.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import { stateFolder } from "../net/state.ts";

/** How that /etc differs from the host's folders and copies of its other entries. */
export interface OwnEtc {
  /** For its resolv.conf. With none, that is the host's. */
  nameServers: readonly string[];
  /** Files that the jail writes to, and that a copy would lose. */
  realFiles: readonly string[];
}

/** Copies files, but for those that go meanwhile, as locks and drafts do. */
function copyInto(folder: string, paths: readonly string[]): void {
  try {
    startTool([requireTool("cp", "coreutils"), "-a", "--", ...paths, folder])();
  } catch (error) {
    const remaining = paths.filter((path) => lstat(path));
    if (remaining.length === paths.length) throw error;
    copyInto(folder, remaining);
  }
}

/** Fills `folder` with copies of /etc's files and links, and with mounts of its folders. */
function mirrorEtc(folder: string, { nameServers, realFiles }: OwnEtc): void {
  const mirrored = (path: string) => folder + path.slice("/etc".length);
  const paths = readDir("/etc").map((name) => `/etc/${name}`);
  const byKind = Object.groupBy(paths, (path) => lstat(path)?.kind ?? "gone");
  const { directory: folders = [], link: links = [], file: files = [] } = byKind;

  copyInto(folder, files);
  // The cp of uutils fails on a link to a folder.
  for (const link of links) attempt(() => symlink(readLink(link), mirrored(link)), Errno.ENOENT);

  for (const path of folders) makeDir(mirrored(path));
  for (const path of [...folders, ...realFiles]) {
    const isReplaced = path === "/etc/resolv.conf" && nameServers.length > 0;
    if (!isReplaced) bindMount(path, mirrored(path));
  }

  // Firejail would do this too, but reads the list of all mounts anew for each.
  for (const path of folders) tryReadOnly(mirrored(path));
}

function writeResolvConf(path: string, nameServers: readonly string[]): void {
  const text = nameServers.map((address) => `nameserver ${address}\n`).join("");

  // The copy may be a link to a file of the host's, which must not be written through.
  attempt(() => remove(path), Errno.ENOENT);
  replaceFile(path, (file) => file.write(encode(text)), 0o644);
}

/** Gives this process that /etc. */
export function enterOwnEtc(etc: OwnEtc): void {
  const pending = `${stateFolder()}/etc`;
  ensureDir(pending);
  leaveHostMounts();
  mountEmpty(pending);

  mirrorEtc(pending, etc);
  if (etc.nameServers.length > 0) writeResolvConf(`${pending}/resolv.conf`, etc.nameServers);
  moveMount(pending, "/etc");
}
