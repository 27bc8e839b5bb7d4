// The /etc that a jail's firejail is started in.
//
// Firejail hides /etc/shadow, and sets /etc/hosts and (from 0.9.74) /etc/resolv.conf, by mounting on the host's files.
// The kernel drops such a mount when the host replaces the file, as passwd and DHCP clients do. Nor can it be made if
// the file is missing, or a link into the /run that a jail does not see. So firejail gets files that are not the host's.

import { encode } from "../linux/bytes.ts";
import { ensureDir, makeDir, readDir, remove } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import { bindMount, leaveHostMounts, mountEmpty, moveMount } from "../linux/mount_namespace.ts";
import { replaceFile } from "../linux/replace_file.ts";
import { lstat } from "../linux/stat.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import { stateFolder } from "../net/state.ts";

/** Gives this process an /etc with the host's folders, copies of its other entries, and any name servers. */
export function enterOwnEtc(nameServers: readonly string[]): void {
  const draft = `${stateFolder()}/etc`;
  ensureDir(draft);
  leaveHostMounts();
  mountEmpty(draft);

  const paths = readDir("/etc").map((name) => `/etc/${name}`);
  const folders = paths.filter((path) => lstat(path)?.kind === "directory");
  const others = paths.filter((path) => !folders.includes(path));
  startTool([requireTool("cp", "coreutils"), "-a", "--", ...others, draft])();

  for (const folder of folders) {
    const place = draft + folder.slice("/etc".length);
    makeDir(place);
    bindMount(folder, place);
  }

  if (nameServers.length > 0) {
    const text = nameServers.map((address) => `nameserver ${address}\n`).join("");
    // The copy may be a link to a file of the host's, which must not be written through.
    attempt(() => remove(`${draft}/resolv.conf`), Errno.ENOENT);
    replaceFile(`${draft}/resolv.conf`, (file) => file.write(encode(text)), 0o644);
  }
  moveMount(draft, "/etc");
}
