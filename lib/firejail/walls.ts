// The file system of a sandbox, as firejail directives. A whitelist hides only the rest of its own
// top folder, so each folder in `/` is either emptied by a whitelist or covered by a blacklist.

import { dirname } from "@std/path/posix";
import { isWithin } from "../linux/files.ts";
import { stat } from "../linux/stat.ts";
import { accountNames } from "./account_names.ts";
import { ignoreBlanketLines } from "./blanket_lines.ts";
import { type Directive, each } from "./directive.ts";
import { SYSTEM_FOLDERS, VIRTUAL_FOLDERS } from "./grants.ts";
import type { Host } from "./host.ts";
import { isLostWithHomes, planLinkedHome } from "./linked_home.ts";
import { type KeptPrivileges, keptPrivileges, readsAll, unguardedFolders } from "./others_files.ts";
import { privateInEtc } from "./private_in_etc.ts";
import { type GrantedPath, resolveGrants, resolveLinks } from "./resolve_grants.ts";
import type { Sandbox } from "./sandbox.ts";
import { looseGlob } from "./spelling.ts";
import { closeStandIns, COVERED_EARLY } from "./stand_ins.ts";

/** The directives that come before a sandbox's profiles, and those that come after. */
export interface Walls {
  before: Directive[];
  after: Directive[];
  /** What the program needs to use its grants. */
  kept: KeptPrivileges;
}

/** A granted path outside the system's folders. */
type Opening = GrantedPath & { top: string };

/**
 * What becomes of the top folders. Those that are not named here, nor the system's, are covered.
 */
interface Layout {
  /** Granted as a whole, and so left as they are. */
  whole: string[];
  /** Emptied whether or not anything in them is granted. */
  masked: string[];
  /** Those, and all that hold a grant. */
  emptied: string[];
  /** The throwaway folders that are made in home. */
  scratchInHome: string[];
  /** Those, the runtime folder and any private /tmp. */
  scratch: string[];
  /** Emptied, but closed by their mode alone. */
  unguarded: string[];
  /** Whether anything is shown or made in /home, besides the user's own home. */
  usesHomes: boolean;
}

/** The folders in home where programs keep their state. File dialogs do not show them. */
export const SCRATCH_IN_HOME = [".cache", ".config", ".local"];

/** Whitelisting a missing file empties its top folder. */
const NO_FILE = ".firedoor-nothing";

/** The folders that every sandbox has, emptied. Only root or the user can put `NO_FILE` there. */
export function maskedFolders({ user: { home }, linkedHome, runtimeDir }: Host): string[] {
  const folders = ["/run", "/var", home];
  if (runtimeDir) folders.push(runtimeDir);

  const aboveHome = `/${home.split("/")[1]}`;
  // Firejail empties /home along with the home folder.
  const goesWithHome = aboveHome === "/home" && !linkedHome;
  if (!goesWithHome && !SYSTEM_FOLDERS.includes(aboveHome)) folders.unshift(aboveHome);
  return [...new Set(folders)];
}

function planLayout(
  sandbox: Sandbox,
  { openings, links }: { openings: Opening[]; links: Opening[] },
  emptiedForHome: string[],
  host: Host,
): Layout {
  const { user: { home }, linkedHome, runtimeDir } = host;

  // To firejail, the real folder of a linked home is no top folder.
  const countsAsTop = (path: string) => !linkedHome || path !== home || dirname(path) === "/";
  const whole = openings
    .filter(({ path, top }) => path === top && countsAsTop(path))
    .map(({ path }) => path);
  const tmp = sandbox.privateTmp && !whole.includes("/tmp") ? ["/tmp"] : [];

  const homeHasScratch = !whole.includes(home) && !linkedHome;
  const scratchInHome = homeHasScratch ? SCRATCH_IN_HOME.map((name) => `${home}/${name}`) : [];
  const scratch = [...scratchInHome, ...tmp];
  if (runtimeDir) scratch.push(runtimeDir);

  const unguarded = unguardedFolders(sandbox, { granted: openings, scratch }, host);
  const aboveOtherHome = sandbox.becomesUser ? unguarded : [];
  const masked = [...new Set([...maskedFolders(host), ...tmp, ...aboveOtherHome])]
    .filter((folder) => !whole.includes(folder));
  const tops = [...openings, ...links].map(({ top }) => top);
  const emptied = [...new Set([...masked, ...emptiedForHome, ...tops])];
  const usesHomes = [...tops, ...aboveOtherHome].includes("/home");
  return { whole, masked, emptied, scratchInHome, scratch, unguarded, usesHomes };
}

/** What to blacklist: the other top folders, and what would show in the system's own. */
function coveredPaths(
  { granted, kept }: { granted: GrantedPath[]; kept: KeptPrivileges },
  { emptied }: Layout,
  host: Host,
): string[] {
  const visible = [...SYSTEM_FOLDERS, ...VIRTUAL_FOLDERS, ...emptied];
  const covered = host.topLevel.filter((path) =>
    !visible.includes(path) && !isWithin(host.user.home, path)
  );
  covered.push("/dev/log");
  if (host.hasJack) covered.push("/dev/shm");
  if (host.user.uid !== 0 && !kept.groups) return covered;

  const overlapsGrant = (entry: string) =>
    granted.some(({ path }) => isWithin(entry, path) || isWithin(path, entry));
  return [
    ...covered,
    ...privateInEtc().filter((path) => !overlapsGrant(path)),
    ...COVERED_EARLY.filter((path) => stat(path)),
  ];
}

/**
 * An emptied folder keeps its owner and mode, so what is saved there would vanish with the sandbox.
 * Firejail goes on writing below /run, which only root may write to anyway.
 */
function readOnlyFolders({ emptied, scratch, unguarded }: Layout, host: Host): string[] {
  const exempt = ["/run", ...scratch, ...unguarded];
  const folders = [
    ...emptied.filter((folder) => !exempt.includes(folder)),
    ...host.topLevel.filter((path) => path === "/nix" || path === "/gnu"),
  ];
  return host.user.uid === 0 ? ["/", ...folders] : folders;
}

/** Empties the masked folders, and leaves only the scratch folders writable. */
function closeFolders(
  { openings, kept }: { openings: Opening[]; kept: KeptPrivileges },
  layout: Layout,
  host: Host,
): Directive[] {
  const directives: Directive[] = [];

  // Firejail would put an empty folder there.
  const showsLogs = openings.some(({ path }) => isWithin(path, "/var/log"));
  if (showsLogs) directives.push(["writable-var-log"]);
  if (layout.unguarded.includes("/var")) directives.push(["writable-var"]);
  if (isLostWithHomes(host) || layout.usesHomes) directives.push(["allusers"]);

  directives.push(...each("whitelist", layout.masked.map((folder) => `${folder}/${NO_FILE}`)));
  if (host.user.uid === 0) directives.push(...closeStandIns({ readsAll: readsAll(kept) }));

  return [
    ...directives,
    ...each("mkdir", layout.scratchInHome),
    ...each("read-only", readOnlyFolders(layout, host)),
    ...each("read-write", layout.scratch),
  ];
}

/** Shows one granted path, writable or not. */
function letIn(
  { path, glob, top, writable }: Opening,
  { whole, scratch }: Layout,
  { env, privateTmp }: Sandbox,
): Directive[] {
  const whitelist: Directive[] = whole.includes(top) ? [] : [["whitelist", glob]];
  if (writable) return [...whitelist, ["read-write", glob]];

  // "Save as" starts in the file's folder, so that must refuse too. Sockets and cookies are opened
  // by no dialog, and KDE programs cannot save without a runtime folder that takes their sockets.
  const isInScratch = scratch.some((folder) => isWithin(path, folder)) && !scratch.includes(path);
  const isExempt = path === env?.XAUTHORITY || (top === "/tmp" && privateTmp === "writable");
  const guardsFolder = isInScratch && !isExempt && stat(path)?.kind === "file";
  return [...whitelist, ["read-only", guardsFolder ? dirname(glob) : glob]];
}

/**
 * A sandbox's file system. Firejail applies all whitelists first and then the rest in order, each
 * to every mount below its path.
 */
export function planWalls(sandbox: Sandbox, host: Host): Walls {
  const granted = resolveGrants(sandbox, host);
  const openings = granted
    .filter((grant): grant is Opening => grant.top !== undefined)
    // The deeper grant comes later, and so holds within the other.
    .sort((a, b) => a.path.length - b.path.length);

  const linked = planLinkedHome(sandbox, host);
  const links = resolveLinks(sandbox, host).filter((link): link is Opening =>
    link.top !== undefined
  );
  const layout = planLayout(sandbox, { openings, links }, linked.emptied, host);
  const kept = keptPrivileges(sandbox, granted, host);
  const hidden = sandbox.hide?.filter((path) => path !== undefined) ?? [];
  const covered = [...coveredPaths({ granted, kept }, layout, host), ...hidden].map(looseGlob);
  const shown = openings.flatMap((opening) => letIn(opening, layout, sandbox));

  return {
    before: [
      ...ignoreBlanketLines(granted.map(({ path }) => path), host),
      ...closeFolders({ openings, kept }, layout, host),
      ...linked.before,
    ],
    after: [
      ...linked.profiles,
      ...shown,
      ...each("whitelist", links.map(({ glob }) => glob)),
      ...accountNames(sandbox, host),
      ...each("blacklist", covered),
    ],
    kept,
  };
}
