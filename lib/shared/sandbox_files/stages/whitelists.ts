// A whitelist line empties the top folder of its path, and lets that path back in. Firejail gathers
// all of them before it mounts any.

import { attempt } from "../../../linux/libc.ts";
import { lstat } from "../../../linux/stat.ts";
import type { FirejailSetup } from "../../profile_reader/firejail_setup.ts";
import { isGlob } from "../../profile_reader/glob.ts";
import { expand, tidy, xdgMacro } from "../../profile_reader/macros.ts";
import type { Cause } from "../file_tree.ts";
import { ALWAYS, keepAll, type Kept, type Mounter } from "../mounter.ts";
import type { PathLine } from "./path_lines.ts";

/** A folder in `/`, or one in `/usr`. */
const TOP_FOLDER = /^\/(?:usr\/)?[^/]*/;

/** The first line that empties a top folder, and what all lines let in there. */
interface EmptiedTop {
  cause: Cause;
  kept: Kept;
}

/** The folder that firejail empties when `path` is whitelisted. */
export function whitelistTop(path: string, { home, uid }: FirejailSetup): string {
  const deeperTops = [home, `/run/user/${uid}`, "/sys/module"];
  return deeperTops.find((folder) => path.startsWith(`${folder}/`)) ?? TOP_FOLDER.exec(path)![0];
}

function takesWhitelists({ directives, setup }: Mounter, top: string): boolean {
  const isPrivateHome = top === setup.home &&
    (directives.last("private") || directives.last("private-home"));
  if (isPrivateHome) return false;

  const disabled = setup.config.settings.get("whitelist-disable-topdir")?.value.split(",") ?? [];
  return lstat(top)?.kind === "directory" && !disabled.includes(top);
}

function gatherTops(mounter: Mounter, lines: readonly PathLine[]): Map<string, EmptiedTop> {
  const { setup, tree } = mounter;
  const tops = new Map<string, EmptiedTop>();
  const barred = new Set<string>();
  const pending = lines.filter(({ name }) => name.includes("whitelist"));

  for (const { name, value, cause } of pending) {
    const path = tidy(expand(value, setup));
    if (name === "nowhitelist") {
      const real = tree.real(path);
      if (real) barred.add(real);
      continue;
    }

    // The top folder is emptied even if the line then lets nothing in.
    const top = xdgMacro(path, setup) ? setup.home : whitelistTop(path, setup);
    if (!takesWhitelists(mounter, top)) continue;
    if (!tops.has(top)) tops.set(top, { cause, kept: new Map() });

    const real = tree.real(path);
    if (!real && isGlob(path)) {
      // A glob's matches go to the end of the queue, behind every nowhitelist.
      const matches = mounter.matches(path).filter((match) => match !== path);
      for (const match of matches) pending.push({ name, value: match, cause });
    }
    if (!real || barred.has(real)) continue;

    const { kept } = tops.get(top)!;
    if (real.startsWith(`${top}/`) && !kept.has(real)) kept.set(real, cause);
    if (attempt(() => lstat(path))?.kind === "link") kept.set(path, cause);
  }
  return tops;
}

/** Empties each top folder that a line names, but for what the lines let in. */
export function mountWhitelists(mounter: Mounter, lines: readonly PathLine[]): void {
  const { home } = mounter.setup;
  for (const [top, { cause, kept }] of gatherTops(mounter, lines)) {
    if (top === home) {
      mounter.emptyHome(cause, { kept });
    } else {
      const alwaysKept = [home, mounter.runUser, "/run/firejail"].filter((path) => path !== top);
      mounter.empty(top, cause, { kept: new Map([...kept, ...keepAll(alwaysKept, ALWAYS)]) });
    }
  }
}
