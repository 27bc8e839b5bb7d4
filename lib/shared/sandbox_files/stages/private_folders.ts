// `private`, and the `private-*` directives that put a new folder in the place of the host's.

import { basename } from "@std/path/posix";
import { compareVersions } from "../../../firejail/version.ts";
import { ETC_GROUPS } from "../../profile_reader/etc_groups.ts";
import { expandGlob } from "../../profile_reader/glob.ts";
import { expand, tidy } from "../../profile_reader/macros.ts";
import type { Cause } from "../file_tree.ts";
import { keepAll, type Mounter } from "../mounter.ts";

const BIN_FOLDERS = [
  "/usr/local/bin",
  "/usr/bin",
  "/bin",
  "/usr/games",
  "/usr/local/games",
  "/usr/local/sbin",
  "/usr/sbin",
  "/sbin",
];

const PRIVATE_DEV = [
  ...["null", "zero", "full", "random", "urandom"],
  ...["tty", "ptmx", "pts", "log", "fd", "stdin", "stdout", "stderr"],
  ...["snd", "dri", "nvidia*", "video?", "dvb", "sr0", "hidraw?", "usb", "input"],
];

/** An item that is not relative to its directive's folder. */
const FULL_PATH = /^[/~$]/;

/** Names that stand for a list of files. Every line has the group `always`. */
type Groups = Readonly<Record<string, string>>;

function itemsOf(list: string, groups: Groups): string[] {
  return [...list.split(","), "always"].flatMap((item) => {
    if (Object.hasOwn(groups, item)) return groups[item].split(",");
    return item === "always" || item === "" ? [] : [item];
  });
}

/** The paths that a directive's lists name within `folder`, each with its line. */
function listedPaths(
  { directives, setup, tree }: Mounter,
  { directive, folder, groups = {} }: { directive: string; folder: string; groups?: Groups },
): [path: string, cause: Cause][] {
  const listed: [string, Cause][] = [];
  for (const entry of directives.all(directive)) {
    for (const item of itemsOf(entry.line.value, groups)) {
      const glob = tidy(FULL_PATH.test(item) ? expand(item, setup) : `${folder}/${item}`);
      for (const path of expandGlob(glob, tree.list)) listed.push([path, entry]);
    }
  }
  return listed;
}

function mountPrivateHome(mounter: Mounter): void {
  const { directives, setup } = mounter;
  const otherFolder = directives.all("private").findLast(({ line }) => line.value);
  const throwaway = directives.last("private-home") ?? directives.last("private");

  if (otherFolder) {
    mounter.bind(expand(otherFolder.line.value, setup), setup.home, otherFolder);
  } else if (throwaway) {
    const kept = new Map(listedPaths(mounter, { directive: "private-home", folder: setup.home }));
    mounter.emptyHome(throwaway, { kept, copies: "plain" });
  }
}

function mountPrivateDev(mounter: Mounter): void {
  const entry = mounter.directives.last("private-dev");
  if (!entry) return;

  const names = mounter.directives.last("keep-dev-shm") ? [...PRIVATE_DEV, "shm"] : PRIVATE_DEV;
  const devices = names.flatMap((name) => mounter.matches(`/dev/${name}`));
  mounter.empty("/dev", entry, { kept: keepAll(devices, entry) });
}

function mountPrivateCopy(mounter: Mounter, name: "opt" | "srv" | "etc"): void {
  const directive = `private-${name}`;
  const entry = mounter.directives.last(directive);
  if (!entry) return;

  const folder = `/${name}`;
  const hasGroups = name === "etc" && compareVersions(mounter.setup.version, "0.9.74") >= 0;
  const groups = hasGroups ? ETC_GROUPS : {};
  const kept = new Map(listedPaths(mounter, { directive, folder, groups }));
  mounter.empty(folder, entry, { kept, copies: "deep" });
}

/** The names of the listed programs, and of those that they are links to. */
function listedPrograms(mounter: Mounter): Map<string, Cause> {
  const listed = BIN_FOLDERS.flatMap((folder) =>
    listedPaths(mounter, { directive: "private-bin", folder })
  );

  const programs = new Map<string, Cause>();
  for (const [path, cause] of listed) {
    const real = mounter.tree.real(path);
    if (!real) continue;
    programs.set(basename(path), cause);
    programs.set(basename(real), cause);
  }
  return programs;
}

function mountPrivateBin(mounter: Mounter): void {
  const entry = mounter.directives.last("private-bin");
  if (!entry) return;

  const programs = [...listedPrograms(mounter)];
  const folders = new Set(BIN_FOLDERS.flatMap((folder) => mounter.tree.real(folder) ?? []));
  for (const folder of folders) {
    const kept = new Map(programs.map(([name, cause]) => [`${folder}/${name}`, cause]));
    mounter.empty(folder, entry, { kept, copies: "plain" });
  }
}

/** Replaces home, /dev, /opt, /srv, /etc and the folders of programs, where the profile asks. */
export function mountPrivateFolders(mounter: Mounter): void {
  mountPrivateHome(mounter);
  mountPrivateDev(mounter);
  mountPrivateCopy(mounter, "opt");
  mountPrivateCopy(mounter, "srv");
  mountPrivateCopy(mounter, "etc");
  mountPrivateBin(mounter);
}
