// The /etc that a jail's firejail is started in.
//
// Firejail hides /etc/shadow, and sets /etc/hosts and (from 0.9.74) /etc/resolv.conf, by mounting on the host's files.
// The kernel drops such a mount when the host replaces the file, as passwd and DHCP clients do. Nor can it be made if
// the file is missing, or a link into the /run that a jail does not see. So firejail gets files that are not the host's.

import { encode } from "../linux/bytes.ts";
import { ensureDir, makeDir, readDir, readLink, remove, symlink } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import { bindMount, leaveHostMounts, mountEmpty, moveMount } from "../linux/mount_namespace.ts";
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

/** Gives this process that /etc. */
export function enterOwnEtc({ nameServers, realFiles }: OwnEtc): void {
  const draft = `${stateFolder()}/etc`;
  const inDraft = (path: string) => draft + path.slice("/etc".length);
  ensureDir(draft);
  leaveHostMounts();
  mountEmpty(draft);

  const paths = readDir("/etc").map((name) => `/etc/${name}`);
  const { directory: folders = [], link: links = [], file: files = [] } = Object.groupBy(
    paths,
    (path) => lstat(path)?.kind ?? "gone",
  );
  copyInto(draft, files);
  // The cp of uutils fails on a link to a folder.
  for (const link of links) attempt(() => symlink(readLink(link), inDraft(link)), Errno.ENOENT);

  for (const folder of folders) makeDir(inDraft(folder));
  for (const path of [...folders, ...realFiles]) {
    const isReplaced = path === "/etc/resolv.conf" && nameServers.length > 0;
    if (!isReplaced) bindMount(path, inDraft(path));
  }

  if (nameServers.length > 0) {
    const text = nameServers.map((address) => `nameserver ${address}\n`).join("");
    // The copy may be a link to a file of the host's, which must not be written through.
    attempt(() => remove(`${draft}/resolv.conf`), Errno.ENOENT);
    replaceFile(`${draft}/resolv.conf`, (file) => file.write(encode(text)), 0o644);
  }
  moveMount(draft, "/etc");
}
