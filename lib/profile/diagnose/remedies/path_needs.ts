// From the paths that a program touched to the files and folders that it may need.

import { dirname, normalize } from "@std/path/posix";
import { isWithin } from "../../../linux/files.ts";
import { attempt } from "../../../linux/libc.ts";
import { stat } from "../../../linux/stat.ts";
import type { FirejailSetup } from "../../../shared/profile_reader/firejail_setup.ts";
import { tidy } from "../../../shared/profile_reader/macros.ts";
import { whitelistTop } from "../../../shared/sandbox_files/stages/whitelists.ts";
import type { Use } from "./uses.ts";

/** A path as the program spelled it, and the most that it did there. */
export interface Need {
  path: string;
  does: "look" | "read" | "write";
  /** The directive that makes it, if only the program has. It may be gone by the next start. */
  madeBy?: "mkdir" | "mkfile";
}

const READING_KINDS = ["read", "list", "run", "socket"];
const MAKING_KINDS = ["write", "add", "mkdir"];

/** Folders in a home that many programs share. */
const SHARED_IN_HOME = [".config", ".cache", ".local", ".local/share", ".local/state"];

/** With more needs than this in one folder, the program is taken to need the folder. */
const MOST_IN_A_FOLDER = 3;

function kindOf(path: string): string | undefined {
  return attempt(() => stat(path))?.kind;
}

/** Whether there is a folder at that path. */
export function isFolder(path: string): boolean {
  return kindOf(path) === "directory";
}

/** Whether a trial has made that file, or it is gone again. */
function isNew(path: string): boolean {
  if (!kindOf(path)) return true;
  try {
    return (Deno.statSync(path).birthtime?.getTime() ?? 0) >= performance.timeOrigin;
  } catch {
    // Deno cannot name a path that is not UTF-8.
    return false;
  }
}

/** Whether letting that folder in would be about the same as having no whitelist. */
export function isShared(path: string, setup: FirejailSetup): boolean {
  const tops = [setup.home, `/run/user/${setup.uid}`, whitelistTop(path, setup)];
  return tops.some((top) => isWithin(top, path)) ||
    SHARED_IN_HOME.some((folder) => path === `${setup.home}/${folder}`);
}

/** To make or remove a file takes its folder. In a shared one, the file has to do. */
function needToMake(path: string, setup: FirejailSetup): Need {
  const folder = dirname(path);
  if (isShared(folder, setup)) return { path, does: "write" };
  return kindOf(folder) ? { path: folder, does: "write" } : needToMake(folder, setup);
}

function needOf({ kind, subject }: Use, setup: FirejailSetup): Need | undefined {
  if (!subject.startsWith("/")) return undefined;
  const path = tidy(normalize(subject));

  if (READING_KINDS.includes(kind)) {
    // A folder is opened to work in it, too.
    return { path, does: kind === "read" && isFolder(path) ? "look" : "read" };
  }
  if (kind === "look") return { path, does: "look" };
  if (kind === "mkdir" && kindOf(path)) return { path, does: isNew(path) ? "write" : "look" };
  if (kind === "change" || (kind === "write" && !isNew(path))) return { path, does: "write" };
  return MAKING_KINDS.includes(kind) ? needToMake(path, setup) : undefined;
}

function strongest(needs: readonly Need[]): Need["does"] {
  if (needs.some(({ does }) => does === "write")) return "write";
  return needs.some(({ does }) => does === "read") ? "read" : "look";
}

/** How to make a path that the program has made, and has not removed itself. */
function makerOf(path: string, uses: readonly Use[]): Need["madeBy"] {
  if (!isNew(path)) return undefined;
  if (kindOf(path)) return isFolder(path) ? "mkdir" : "mkfile";

  const kinds = uses.filter(({ subject }) => tidy(normalize(subject)) === path)
    .map(({ kind }) => kind);
  if (kinds.includes("add")) return undefined;
  if (kinds.includes("mkdir")) return "mkdir";
  return kinds.includes("write") ? "mkfile" : undefined;
}

/** The needs behind these uses, each path once. */
export function findNeeds(uses: readonly Use[], setup: FirejailSetup): Need[] {
  const needs = uses.flatMap((use) => needOf(use, setup) ?? []);
  const makings = uses.filter(({ kind }) => MAKING_KINDS.includes(kind));

  return [...Map.groupBy(needs, ({ path }) => path)]
    .map(([path, same]): Need => {
      const does = strongest(same);
      return { path, does, madeBy: does === "write" ? makerOf(path, makings) : undefined };
    })
    .filter(({ path, madeBy }) => madeBy || kindOf(path));
}

/** The outermost folder around a path that is not shared, or else the path. */
function ownFolder(path: string, setup: FirejailSetup): string {
  return isShared(dirname(path), setup) ? path : ownFolder(dirname(path), setup);
}

function commonFolder(needs: readonly Need[]): string {
  let folder: string = needs[0].path;
  while (!needs.every(({ path }) => isWithin(path, folder))) folder = dirname(folder);
  return folder;
}

/**
 * The same needs in fewer words, and those that are mere looks last. `mayJoin` tells which folders
 * may stand for what is in them.
 */
export function condense(
  needs: readonly Need[],
  mayJoin: (folder: string) => boolean,
  setup: FirejailSetup,
): Need[] {
  // The folders on the way to a path come with it.
  const isOnTheWay = ({ path, does }: Need) =>
    does === "look" && needs.some((other) => other.path.startsWith(`${path}/`));
  const ends = needs.filter((need) => !isOnTheWay(need));

  const joined = [...Map.groupBy(ends, ({ path }) => ownFolder(path, setup)).values()]
    .flatMap((near) => {
      const path = commonFolder(near);
      const isCrowded = near.length > MOST_IN_A_FOLDER && mayJoin(path);
      const madeBy = near.find((need) => need.path === path)?.madeBy;
      return isCrowded ? [{ path, does: strongest(near), madeBy }] : near;
    });
  return joined.toSorted((a, b) => Number(a.does === "look") - Number(b.does === "look"));
}
