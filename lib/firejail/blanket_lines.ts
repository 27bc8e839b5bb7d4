// Some lines of a profile hide a whole folder and win over a whitelist in it. The walls empty such
// a folder anyway, so where a path is granted there, the line would hide that path and no other.

import { isWithin } from "../linux/files.ts";
import type { Directive } from "./directive.ts";
import { REMOVABLE_MEDIA } from "./grants.ts";
import type { Host } from "./host.ts";

/** The names of the lines that are dropped for these granted paths. */
export function blanketLines(granted: readonly string[], { user }: Host): string[] {
  const foldersByLine: Record<string, string[]> = {
    "disable-mnt": REMOVABLE_MEDIA,
    "private-cache": [`${user.home}/.cache`],
    "private-opt": ["/opt"],
    "private-srv": ["/srv"],
  };
  const holdsGrant = (folder: string) => granted.some((path) => isWithin(path, folder));
  return Object.keys(foldersByLine).filter((name) => foldersByLine[name].some(holdsGrant));
}

/** The directives that drop them. They have to come before the profiles. */
export function ignoreBlanketLines(granted: readonly string[], host: Host): Directive[] {
  return blanketLines(granted, host).map((name) => ["ignore", name]);
}
