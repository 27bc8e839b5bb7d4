// Shows a folder read-only. A link in it is followed inside the sandbox, and so leads to nothing
// that the viewer would not see anyway. But a read-only mount does not close a socket or a FIFO, so
// the folder is searched for those first.

import { basename, dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { isOnPrivateFuse } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { O, open } from "../linux/descriptor.ts";
import { ensureDir, isWithin, readDir } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { identity, lstat, stat } from "../linux/stat.ts";
import type { Source } from "../shared/cli/file_operand.ts";
import { MEMORY_LIMIT } from "../shared/staging/stage.ts";
import { SECRET_FOLDERS, whyTrap } from "./folder_traps.ts";
import {
  copyWithProgress,
  rootsOn,
  type ShownFile,
  type ShowOptions,
  tryLink,
} from "./show_file.ts";

const MOST_ENTRIES = 100_000;
/** Each takes a mount. */
const MOST_HIDDEN = 200;
const MOST_COPIED_BYTES = 1 << 30;

/** What is below a folder, as paths from it. Those nearer the top come first. */
interface Survey {
  files: string[];
  /** The size of those. */
  bytes: number;
  /** What the viewer must not reach. */
  hidden: string[];
}

function refusal({ given }: Source, why: string): Failure {
  return new Failure(`cannot open ${quote(given)}: ${why}; name files or a folder in it`);
}

/** The private FUSE mounts below a folder. Firejail can neither hide them nor make them read-only. */
function privateMountsIn(folder: string, host: Host): string[] {
  if (isOnPrivateFuse(folder, host)) return [];

  return host.mounts.map(({ path }) => path)
    .filter((path) => isWithin(path, folder) && isOnPrivateFuse(path, host));
}

/** `skipped` are the folders that are not entered. */
function survey(source: Source, skipped: readonly string[], host: Host): Survey {
  const found: Survey = { files: [], bytes: 0, hidden: [] };
  const home = stat(host.user.home);
  let count: number = 0;

  // The loop also visits what it adds.
  const folders = [""];
  for (const folder of folders) {
    const names = attempt(() => readDir(source.path + folder));
    // What cannot be listed may still be entered.
    if (!names) found.hidden.push(folder);

    for (const name of names?.sort() ?? []) {
      if (++count > MOST_ENTRIES) throw refusal(source, `it holds over ${MOST_ENTRIES} entries`);
      const below = `${folder}/${name}`;
      const entry = skipped.includes(source.path + below) ? undefined : lstat(source.path + below);
      if (!entry || entry.kind === "link") continue;

      if (entry.kind === "file") {
        found.files.push(below);
        found.bytes += entry.size;
        continue;
      }
      const isSecret = SECRET_FOLDERS.includes(name) ||
        (home && identity(entry) === identity(home));
      if (entry.kind === "directory" && !isSecret) folders.push(below);
      else found.hidden.push(below);
    }
  }
  return found;
}

/** Makes a staged folder with the same regular files, as links or else as copies. */
async function mirror(
  source: Source,
  { files, bytes }: Survey,
  options: ShowOptions,
): Promise<{ path: string; folder: string }> {
  const { host, stage } = options;
  const linkFolder = stage.tryFolder(rootsOn(stat(source.path)!.device, host));
  const tooLarge = () =>
    refusal(source, "firejail cannot show it where it lies, and it is too large to copy");
  if (!linkFolder && bytes > MOST_COPIED_BYTES) throw tooLarge();

  let copied: number = 0;
  const folder = linkFolder ?? stage.folder(bytes > MEMORY_LIMIT ? "disk" : "memory");
  const path = `${folder}/${basename(source.path)}`;
  ensureDir(path);
  for (const file of files) {
    ensureDir(dirname(path + file));
    if (tryLink(source.path + file, path + file)) continue;

    // What the user cannot read, the viewer could not have read either.
    using original = attempt(() => open(source.path + file, O.NONBLOCK | O.NOFOLLOW));
    if (!original) continue;

    copied += original.stat().size;
    if (copied > MOST_COPIED_BYTES) throw tooLarge();
    await copyWithProgress(original, path + file, options);
  }
  return { path, folder };
}

/** Makes a folder ready for a viewer: where it lies, else staged. Throws if it is a trap. */
export async function showFolder(source: Source, options: ShowOptions): Promise<ShownFile> {
  const { given, path } = source;
  const trap = whyTrap(path, options.host);
  if (trap) throw refusal(source, trap);

  const mounts = privateMountsIn(path, options.host);
  const found = survey(source, mounts, options.host);
  const shown = { given, source: path, contents: found.files };

  const grant = mounts.length > 0
    ? { refusal: "a private FUSE mount in it has to be left out" }
    : options.findGrant(path);
  if ("refusal" in grant) {
    const note = `linked or copied, as ${grant.refusal}`;
    return { ...shown, ...await mirror(source, found, options), note };
  }

  if (found.hidden.length > MOST_HIDDEN) {
    throw refusal(source, `it holds over ${MOST_HIDDEN} sockets and closed folders`);
  }
  return { ...shown, path, folder: path, hidden: found.hidden.map((below) => path + below) };
}
