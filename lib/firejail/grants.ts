import { isWithin, readDir } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";
import type { Host } from "./host.ts";
import { exactGlob } from "./spelling.ts";

/** The top-level folders that make up the operating system. Every sandbox sees them, read-only. */
export const SYSTEM_FOLDERS = [
  "/usr",
  "/etc",
  "/bin",
  "/sbin",
  "/lib",
  "/lib32",
  "/lib64",
  "/libx32",
  "/nix",
  "/gnu",
];

/** The folders that firejail makes anew for each sandbox. */
export const VIRTUAL_FOLDERS = ["/dev", "/proc", "/sys"];

/**
 * The files in home that stand for /etc/passwd and /etc/group, for an account from a directory
 * service.
 */
export const ACCOUNT_FILES = [".cache/firedoor/passwd", ".cache/firedoor/group"];

/**
 * Where a new home folder gets files that nobody asked for, or where firejail covers what is there.
 */
export const FIREJAIL_HOME_FILES = [
  ".Xauthority",
  ".asoundrc",
  ".bashrc",
  ".cshrc",
  ".inputrc",
  ".zshrc",
  ".dbus",
  ".config/firejail",
  ".config/pipewire",
  ".config/pulse",
  ...ACCOUNT_FILES,
];

/** Where firejail keeps its own state. A sandbox sees a harmless part of it. */
export const FIREJAIL_STATE = "/run/firejail";

/** Where a sandbox finds the session bus and the system bus, if its profile filters them. */
export const FIREJAIL_BUSES = [
  `${FIREJAIL_STATE}/mnt/dbus/user`,
  `${FIREJAIL_STATE}/mnt/dbus/system`,
];

/** The other places that firejail covers or replaces, whatever is whitelisted. */
const COVERED_PLACE = new RegExp(
  "^(?:/(?:boot|selinux|etc/(?:passwd|group|machine-id)" +
    "|(?:usr/)?lib/modules|usr/lib/debug|usr/src/linux" +
    "|var/(?:lock|lib/(?:dhcp|nginx|snmp|sudo)|cache/(?:apache2|lighttpd))" +
    "|run/(?:lock|utmp|dbus|user/\\d+/(?:gnupg|systemd|pulse|bus|dbus)))(?:/|$)" +
    "|/run/firejail|/tmp/pulse-|/run/user/\\d+/pipewire-)",
);

const FUSE_TYPE = /^fuse(blk)?(\.|$)/;

/** What `disable-mnt` hides. */
export const REMOVABLE_MEDIA = ["/mnt", "/media", "/run/mount", "/run/media"];

/** How a path gets into a sandbox, or why it cannot. */
export type Grant =
  /**
   * `top` is the folder whose other contents a whitelist hides; undefined where the path is visible
   * anyway.
   */
  | { glob: string; top: string | undefined }
  | { refusal: string };

/** The folder that firejail empties when `path` is whitelisted. */
export function topFolder(path: string, { user, runtimeDir }: Host): string {
  const own = [user.home, runtimeDir].find((folder) => folder && isWithin(path, folder));
  return own ?? `/${path.split("/")[1]}`;
}

/** A private FUSE mount turns root away, and so firejail. */
export function isOnPrivateFuse(path: string, { mounts }: Host): boolean {
  return mounts.some((mount) =>
    FUSE_TYPE.test(mount.type) && isWithin(path, mount.path) &&
    !mount.options.includes("allow_other")
  );
}

function isCovered(path: string, top: string, { user: { home } }: Host): boolean {
  if (VIRTUAL_FOLDERS.includes(top) || COVERED_PLACE.test(path)) return true;
  return top === home && FIREJAIL_HOME_FILES.some((name) => isWithin(path, `${home}/${name}`));
}

/** A whole folder is shown by leaving it uncovered. */
function canShowWhole(path: string, { user: { home }, runtimeDir }: Host): boolean {
  const isFolder = stat(path)?.kind === "directory";
  const isPartlyCovered = ["/var", "/run", runtimeDir].includes(path);
  const isAboveHome = path !== home && isWithin(home, path);
  return isFolder && !isPartlyCovered && !isAboveHome;
}

function isOtherUsers(path: string, top: string, { user }: Host): boolean {
  if (top === "/root") return user.uid !== 0;
  return top === "/run" && isWithin(path, "/run/user");
}

function whyConfigHides(path: string, top: string, { config }: Host): string | undefined {
  const isRemovable = REMOVABLE_MEDIA.some((folder) => isWithin(path, folder));
  if (isRemovable && config.settings.get("disable-mnt")?.value === "yes") {
    return "firejail.config hides removable media";
  }

  const barred = config.settings.get("whitelist-disable-topdir")?.value.split(",");
  if (barred?.includes(top)) return "firejail.config forbids whitelisting there";
}

function whyHidden(
  path: string,
  top: string,
  { host, othersFiles }: { host: Host; othersFiles: boolean },
): string | undefined {
  if (isOnPrivateFuse(path, host)) return "it is on a FUSE mount that firejail may not enter";
  if (isCovered(path, top, host)) return "firejail covers that place";
  if (SYSTEM_FOLDERS.includes(top)) return undefined;

  if (!canShowWhole(path, host) && path === top) {
    return "firejail cannot show that top-level entry as a whole";
  }
  const isInOtherHome = top === "/home" && !othersFiles;
  if (isInOtherHome || isOtherUsers(path, top, host)) return "firejail hides other users' folders";
  return whyConfigHides(path, top, host);
}

/**
 * Returns a function that tells how a real path can be granted on this host. It lists each folder
 * at most once. `othersFiles` is as for a `Sandbox`.
 */
export function grantFinder(host: Host, { othersFiles = false } = {}): (path: string) => Grant {
  const listings = new Map<string, string[] | undefined>();
  const list = (folder: string) => {
    if (!listings.has(folder)) listings.set(folder, attempt(() => readDir(folder)));
    return listings.get(folder);
  };

  return (path) => {
    const top = topFolder(path, host);
    const refusal = whyHidden(path, top, { host, othersFiles });
    if (refusal) return { refusal };
    if (SYSTEM_FOLDERS.includes(top)) return { glob: path, top: undefined };

    const glob = exactGlob(path, list);
    // Firejail looks the top folder up by name before it globs.
    if (glob === undefined || !isWithin(glob, top) || top.includes("?")) {
      return { refusal: "firejail has no way to spell that path" };
    }
    return { glob, top };
  };
}
