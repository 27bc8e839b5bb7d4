// The throwaway folders of a sandbox that lie in memory.

import { type Mount, parseMounts, readMounts } from "../../linux/mounts.ts";
import { stat } from "../../linux/stat.ts";
import { type Meter, meterFailure } from "./meter.ts";
import { parseFileSystems, parseTree, sum } from "./readings.ts";

/** Where a sandbox's files take memory. */
export interface Folders {
  /** One path on each file system that was made for the sandbox. */
  fileSystems: string[];
  /** The fresh working directory, if it is on a tmpfs of the host's. */
  tree?: string;
  /** The minor device numbers of all those. */
  minors: number[];
}

function minorOf({ device }: Mount): number {
  return Number(device >> 32n);
}

/** The number that `stat` prints for a tmpfs, whose major number is 0. */
function deviceNumberOf(mount: Mount): number {
  const minor = minorOf(mount);
  return (minor % 256) + Math.floor(minor / 256) * 2 ** 20;
}

function isWritableTmpfs({ type, options }: Mount): boolean {
  return type === "tmpfs" && !options.includes("ro");
}

/** Finds the folders. `workDir` is the fresh working directory, if there is one. */
export async function findFolders(meter: Meter, workDir: string | undefined): Promise<Folders> {
  const hostMounts = readMounts();
  const isTheHosts = (mount: Mount) => hostMounts.some(({ device }) => device === mount.device);
  const made = parseMounts(await meter.ask("mounts"))
    .filter((mount) => isWritableTmpfs(mount) && !isTheHosts(mount));

  // A mount that a later one covers is listed too, but its path leads elsewhere.
  const found = (await meter.ask("devices", made.map(({ path }) => path))).split("\n");
  const reachable = made.filter((mount) =>
    found.includes(`${deviceNumberOf(mount)} ${mount.path}`)
  );
  const pathByMinor = new Map(reachable.map((mount) => [minorOf(mount), mount.path]));
  if (pathByMinor.size === 0) throw meterFailure("its throwaway folders cannot be found");

  const folders = { fileSystems: [...pathByMinor.values()], minors: [...pathByMinor.keys()] };
  const workDevice = workDir && stat(workDir)?.device;
  const holder = hostMounts.find(({ device, type }) => device === workDevice && type === "tmpfs");
  if (!holder) return folders;
  return { ...folders, tree: workDir, minors: [...folders.minors, minorOf(holder)] };
}

/** What the sandbox's own file systems hold, with files that are deleted but still open. */
export async function measureFileSystems(meter: Meter, { fileSystems }: Folders): Promise<number> {
  const sizes = parseFileSystems(await meter.ask("fileSystems", fileSystems));
  if (sizes.length < fileSystems.length) throw meterFailure("a throwaway folder is out of reach");
  return sum(sizes);
}

/** What the working directory holds, if it is in memory. The cost grows with its files. */
export async function measureTree(meter: Meter, { tree }: Folders): Promise<number> {
  return tree === undefined ? 0 : parseTree(await meter.ask("tree", [tree]));
}
