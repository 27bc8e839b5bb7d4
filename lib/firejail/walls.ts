// The file system of a sandbox, as firejail directives. A whitelist hides only the rest of its own top folder, so each
// folder in `/` is either emptied by a whitelist or covered by a blacklist.

import { dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { isWithin, readDir, realPath } from "../linux/files.ts";
import { lstat, stat } from "../linux/stat.ts";
import { accountNames } from "./account_names.ts";
import { grantFinder, SYSTEM_FOLDERS, VIRTUAL_FOLDERS } from "./grants.ts";
import type { Host } from "./host.ts";
import { isLostWithHomes, planLinkedHome } from "./linked_home.ts";
import type { Sandbox } from "./sandbox.ts";
import { looseGlob } from "./spelling.ts";
import { CLOSE_STAND_INS, COVERED_EARLY } from "./stand_ins.ts";

/** A directive's name and its argument. */
export type Directive = readonly [name: string, value?: string];

/** The folders in home where programs keep their state. File dialogs do not show them. */
export const SCRATCH_IN_HOME = [".cache", ".config", ".local"];

/** Whitelisting a missing file empties its top folder. */
const NO_FILE = ".firedoor-nothing";

/** What only its owner or group may read below `folder`. Root, being the owner, needs no capability for that. */
function privateEntries(folder: string): string[] {
  return readDir(folder).flatMap((name) => {
    const path = `${folder}/${name}`;
    const entry = lstat(path);
    return !entry
      ? []
      : !(entry.mode & 0o004)
      ? [path]
      : entry.kind === "directory"
      ? privateEntries(path)
      : [];
  });
}

/** The folders that every sandbox has, emptied. Only root or the user can put `NO_FILE` there. */
export function maskedFolders({ user: { home }, linkedHome, runtimeDir }: Host): string[] {
  const aboveHome = `/${home.split("/")[1]}`;
  const folders = ["/run", "/var", home, ...runtimeDir ? [runtimeDir] : []];
  // Firejail empties /home along with the home folder.
  const goesWithHome = aboveHome === "/home" && !linkedHome;
  if (!goesWithHome && !SYSTEM_FOLDERS.includes(aboveHome)) folders.unshift(aboveHome);
  return [...new Set(folders)];
}

/**
 * The directives that come before a sandbox's profiles and those that come after. Firejail applies all whitelists
 * first and then the rest in order, each to every mount below its path.
 */
export function planWalls(
  sandbox: Sandbox,
  host: Host,
): { before: Directive[]; after: Directive[] } {
  const findGrant = grantFinder(host);
  const grant = (given: string, writable: boolean) => {
    const path = realPath(given);
    const found = findGrant(path);
    const refuse = (why: string) =>
      new Failure(`cannot show ${quote(given)} in the sandbox: ${why}`);
    if ("refusal" in found) throw refuse(found.refusal);
    if (writable && found.top === undefined) throw refuse("system folders stay read-only");
    if (writable && host.user.uid !== 0 && stat(path)?.uid !== host.user.uid) {
      throw refuse("firejail makes only the user's own files writable");
    }
    return { path, writable, ...found };
  };
  const asked = [
    ...[...new Set(sandbox.read)].map((path) => grant(path, false)),
    ...[...new Set(sandbox.write)].map((path) => grant(path, true)),
  ];
  const granted = (entry: string) =>
    asked.some(({ path }) => isWithin(entry, path) || isWithin(path, entry));
  const grants = asked.filter(({ top }) => top !== undefined)
    // The deeper grant comes later, and so holds within the other.
    .sort((a, b) => a.path.length - b.path.length);

  // To firejail, the real folder of a linked home is no top folder.
  const linked = planLinkedHome(sandbox, host);
  const isTop = (path: string) =>
    !host.linkedHome || path !== host.user.home || dirname(path) === "/";
  const whole = grants.filter(({ path, top }) => path === top && isTop(path)).map(({ path }) =>
    path
  );
  const masked = maskedFolders(host).filter((folder) => !whole.includes(folder));
  const emptied = [...new Set([...masked, ...linked.emptied, ...grants.map(({ top }) => top!)])];
  const visible = [...SYSTEM_FOLDERS, ...VIRTUAL_FOLDERS, ...emptied];
  const covered = [
    ...host.topLevel.filter((path) => !visible.includes(path) && !isWithin(host.user.home, path)),
    "/dev/log",
    host.hasJack ? "/dev/shm" : undefined,
    ...host.user.uid === 0 ? privateEntries("/etc").filter((path) => !granted(path)) : [],
    ...host.user.uid === 0 ? COVERED_EARLY.filter((path) => stat(path)) : [],
    ...sandbox.hide ?? [],
  ].filter((path) => path !== undefined).map(looseGlob);

  const hasScratch = !whole.includes(host.user.home) && !host.linkedHome;
  const inHome = hasScratch ? SCRATCH_IN_HOME.map((name) => `${host.user.home}/${name}`) : [];
  const scratch = host.runtimeDir ? [...inHome, host.runtimeDir] : inHome;
  // An emptied folder keeps its owner and mode, so what is saved there would vanish with the sandbox. Firejail goes on
  // writing below /run, which only root may write to anyway.
  const readOnly = [
    ...host.user.uid === 0 ? ["/"] : [],
    ...emptied.filter((folder) => folder !== "/run" && folder !== host.runtimeDir),
    ...host.topLevel.filter((path) => path === "/nix" || path === "/gnu"),
  ];

  const after: Directive[] = [];
  for (const { path, glob, writable, top } of grants) {
    // "Save as" starts in the file's folder, so that must refuse too. Sockets and cookies are opened by no dialog.
    const inScratch = scratch.some((folder) => isWithin(path, folder)) && !scratch.includes(path);
    const guardFolder = inScratch && !writable && stat(path)?.kind === "file";
    if (!whole.includes(top!)) after.push(["whitelist", glob]);
    after.push([writable ? "read-write" : "read-only", guardFolder ? dirname(glob) : glob]);
  }
  return {
    before: [
      // Firejail would put an empty folder there.
      ...grants.some(({ path }) => isWithin(path, "/var/log"))
        ? [["writable-var-log"] as const]
        : [],
      ...isLostWithHomes(host) ? [["allusers"] as const] : [],
      ...masked.map((folder): Directive => ["whitelist", `${folder}/${NO_FILE}`]),
      ...host.user.uid === 0 ? CLOSE_STAND_INS : [],
      ...inHome.map((folder): Directive => ["mkdir", folder]),
      ...readOnly.map((folder): Directive => ["read-only", folder]),
      ...scratch.map((folder): Directive => ["read-write", folder]),
      ...linked.before,
    ],
    after: [
      ...linked.profiles,
      ...after,
      ...accountNames(sandbox, host),
      ...covered.map((glob): Directive => ["blacklist", glob]),
    ],
  };
}
