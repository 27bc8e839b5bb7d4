// The desktop, without what a caller may have written.

import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { may } from "../../linux/files.ts";
import { Errno, errno } from "../../linux/libc.ts";
import { type Desktop, inspectDesktop } from "../../shared/desktop/desktop.ts";
import { PendingFiles } from "../../shared/desktop/pending_files.ts";
import { openMimeDatabase } from "../../shared/mime_database/database.ts";
import { contentOf } from "./deciding_places.ts";
import type { Reach } from "./guard.ts";

/** A desktop for one request. */
export interface TrustedDesktop extends Desktop {
  /** What has been left out so far, or read as it was earlier. */
  passedOver: string[];
}

/** The desktop as far as the caller cannot have changed it. */
export function trustedDesktop(host: Host, caller: Reach): TrustedDesktop {
  const { places } = inspectDesktop(host);
  const passedOver: string[] = [];

  // By closing a folder on the way, the caller would make the user's entries seem uninstalled.
  const [entries] = places.appDirs;
  if (!may("read", entries) && errno() === Errno.EACCES && caller.controls(entries)) {
    const fix = "give yourself back the folders above it, with chmod u+rwx";
    throw new Failure(`cannot read ${quote(entries)}: permission denied; ${fix}`);
  }

  const pending = new PendingFiles((path) => {
    if (!caller.controls(path)) return undefined;

    const text = caller.keptText?.(path);
    if (contentOf({ path, kind: "file" }) !== (text ?? "")) passedOver.push(path);
    return { text };
  });

  // An alias there would make a link another type's.
  const typeDirs = places.dataDirs.filter((dir) => !caller.controls(`${dir}/mime`));
  return { host, places, pending, database: openMimeDatabase(typeDirs), passedOver };
}

/** The file to name when a trusted desktop has chosen otherwise than the whole one. */
export function firstPassedOver({ passedOver, places }: TrustedDesktop): string {
  const lists = passedOver.filter((path) => !path.endsWith("/mimeinfo.cache"));
  return lists.at(0) ?? passedOver.at(0) ?? `${places.dataDirs[0]}/mime`;
}
