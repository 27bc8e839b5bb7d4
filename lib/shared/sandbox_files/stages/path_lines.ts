// The lines that act on a path, which firejail applies one after another.

import { REMOVABLE_MEDIA } from "../../../firejail/grants.ts";
import { isWithin } from "../../../linux/files.ts";
import { stat } from "../../../linux/stat.ts";
import type { ActiveDirectives } from "../../profile_reader/active_directives.ts";
import { isOn } from "../../profile_reader/firejail_setup.ts";
import { matchesGlob } from "../../profile_reader/glob.ts";
import { expandAll } from "../../profile_reader/macros.ts";
import type { Profile } from "../../profile_reader/resolve.ts";
import type { Cause } from "../file_tree.ts";
import { ALWAYS, type Mounter } from "../mounter.ts";

/** A line of the profile, or one that firejail adds. */
export interface PathLine {
  name: string;
  value: string;
  cause: Cause;
}

/** The profile's lines, and behind them those that firejail adds for some directives. */
export function pathLines(profile: Profile, directives: ActiveDirectives): PathLine[] {
  const lines = profile.entries.map((entry): PathLine => (
    { name: entry.line.name, value: entry.line.value, cause: entry }
  ));
  function add(cause: Cause | undefined, name: string, values: readonly string[]): void {
    if (!cause) return;
    for (const value of values) lines.push({ name, value, cause });
  }

  const privateTmp = directives.last("private-tmp");
  add(directives.last("noprinters"), "blacklist", ["/dev/lp*", "/run/cups/cups.sock"]);
  add(directives.last("x11", "none"), "blacklist", ["/tmp/.X11-unix", "~/.Xauthority"]);
  add(directives.last("private-cache"), "tmpfs", ["~/.cache"]);
  add(privateTmp, "whitelist", ["/tmp/.X11-unix", "/tmp/sndio", "/tmp/pulse-*"]);
  add(privateTmp, "read-only", ["/tmp/.X11-unix"]);
  add(ALWAYS, "blacklist", ["/sys/fs", "/sys/module"]);
  // When firejail.config asks for it, the media are among the fixed blocks.
  if (!isOn("disable-mnt", profile.context)) {
    add(directives.last("disable-mnt"), "blacklist", REMOVABLE_MEDIA);
  }
  return lines;
}

/** Calls `visit` for each match that exists at its turn, with its real path. */
function forEachTarget(
  mounter: Mounter,
  pattern: string,
  visit: (path: string, match: string) => void,
): void {
  for (const match of mounter.matches(pattern)) {
    const path = mounter.tree.real(match);
    if (path && !path.endsWith("/bin/firejail")) visit(path, match);
  }
}

/** A file that is only assumed to exist counts as the user's. */
function isOwnedByUser({ setup: { uid }, tree }: Mounter, path: string): boolean {
  if (uid === 0) return true;
  const owner = stat(tree.look(path).source)?.uid;
  return owner === undefined || owner === uid;
}

function mountReadWrite(mounter: Mounter, { value, cause }: PathLine): void {
  forEachTarget(mounter, value, (path) => {
    if (isOwnedByUser(mounter, path)) mounter.tree.add({ kind: "read-write", path, cause });
  });
}

function mountTmpfs(mounter: Mounter, { value, cause }: PathLine): void {
  const { uid, home } = mounter.setup;
  forEachTarget(mounter, value, (path) => {
    const isBelowHome = path !== home && isWithin(path, home);
    const isAllowed = uid === 0 || (isOwnedByUser(mounter, path) && isBelowHome);
    const { kind, sight } = mounter.tree.follow(path);
    if (isAllowed && kind === "directory") mounter.empty(path, cause, { noexec: sight.noexec });
  });
}

function mountBlacklist(
  mounter: Mounter,
  { value, cause }: PathLine,
  spared: readonly string[],
): void {
  forEachTarget(mounter, value, (path, match) => {
    const isSpared = spared.some((pattern) => matchesGlob(pattern, match));
    const isLinkToUsrBin = path === "/usr/bin" && match !== path;
    if (!isSpared && !isLinkToUsrBin) mounter.tree.add({ kind: "blocked", path, cause });
  });
}

/** Applies the lines in their order. A `noblacklist` spares a path only from later lines. */
export function mountPathLines(mounter: Mounter, lines: readonly PathLine[]): void {
  const spared: string[] = [];
  for (const line of lines) {
    const { name, value, cause } = line;
    switch (name) {
      case "noblacklist":
        spared.push(...expandAll(value, mounter.setup));
        break;
      case "blacklist":
      case "blacklist-nolog":
        mountBlacklist(mounter, line, spared);
        break;
      case "read-only":
      case "whitelist-ro":
        mounter.mount("read-only", [value], cause);
        break;
      case "read-write":
        mountReadWrite(mounter, line);
        break;
      case "noexec":
        mounter.mount("noexec", [value], cause);
        break;
      case "tmpfs":
        mountTmpfs(mounter, line);
        break;
      case "bind": {
        const [source, path] = value.split(",");
        mounter.bind(source, path, cause);
        break;
      }
    }
  }
}
