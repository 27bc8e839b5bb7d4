// Things that a sandbox must not be able to reach, so that there is always something for the probe
// to find.

import { Failure, quote } from "../failure.ts";
import { SYSTEM_FOLDERS, VIRTUAL_FOLDERS } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { encode } from "../linux/bytes.ts";
import { O, open } from "../linux/descriptor.ts";
import { makeDir, may, readDir, removeTree, uniqueName } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { lstat } from "../linux/stat.ts";

/** The planted canaries, which go when disposed. */
export interface Canaries extends Disposable {
  /** Each has a file called `canary`. */
  folders: string[];
  /** Files to open: one in home and, if it can be had, one in /tmp. Each has a sibling. */
  samples: string[];
  /** What each sample holds. */
  content: string;
  /** A port on which loopback answers. */
  port: number;
}

/** A variable of the caller's, which no sandbox may get. */
export const CANARY_VARIABLE = "FIREDOOR_CANARY";

const PREFIX = ".firedoor-check-";

/** Removes the canaries of killed checks. A living one holds its folders' locks. */
function sweep(place: string, uid: number): void {
  const names = attempt(() => readDir(place)) ?? [];
  for (const name of names.filter((name) => name.startsWith(PREFIX))) {
    attempt(() => {
      using folder = open(`${place}/${name}`, O.DIRECTORY | O.NOFOLLOW);
      if (folder.stat().uid !== uid) return;

      // The canary is written only after the lock is taken.
      const isAbandoned = lstat(`${folder.name}/canary`) !== undefined && folder.tryLock();
      if (isAbandoned) removeTree(folder.name);
    });
  }
}

/** Makes a file that is not there yet. */
export function plantFile(path: string, content: string, mode: number = 0o600): void {
  using file = open(path, O.WRONLY | O.CREAT | O.EXCL, mode);
  file.write(encode(content));
}

function placesToTry({ user, runtimeDir, topLevel }: Host): Set<string> {
  const places = [user.home, "/tmp", "/var/tmp", "/dev/shm"];
  if (runtimeDir) places.push(runtimeDir);

  const system = [...SYSTEM_FOLDERS, ...VIRTUAL_FOLDERS];
  return new Set([...places, ...topLevel.filter((path) => !system.includes(path))]);
}

/**
 * Makes a locked folder with two files in `place`. Gives its path, or undefined if it cannot be
 * made.
 */
function plantFolder(place: string, content: string, cleanup: DisposableStack): string | undefined {
  const folder = attempt(() => {
    const path = `${place}/${PREFIX}${uniqueName()}`;
    makeDir(path);
    return path;
  });
  if (!folder) return undefined;

  cleanup.use(open(folder, O.DIRECTORY)).lock();
  cleanup.defer(() => removeTree(folder));

  for (const name of ["canary", "sample"]) plantFile(`${folder}/${name}`, content);
  return folder;
}

/**
 * Plants a folder with files wherever the user can write, a socket in /tmp, and a server on
 * loopback.
 */
export function plantCanaries(host: Host): Canaries {
  const { user, runtimeDir } = host;
  using cleanup = new DisposableStack();
  const content = uniqueName();
  const folders: string[] = [];
  const samples: string[] = [];

  for (const place of placesToTry(host)) {
    if (!may("write", place)) continue;
    sweep(place, user.uid);

    const folder = plantFolder(place, content, cleanup);
    if (!folder) continue;
    folders.push(folder);
    if (place === user.home || place === "/tmp") samples.push(`${folder}/sample`);
    if (place === "/tmp" || place === runtimeDir) {
      cleanup.use(Deno.listen({ transport: "unix", path: `${folder}/socket` }));
    }
  }
  if (samples.length === 0) {
    throw new Failure(`cannot plant a canary: ${quote(user.home)} and /tmp are not writable`);
  }

  const { port } = cleanup.use(Deno.listen({ hostname: "127.0.0.1", port: 0 })).addr;

  const planted = cleanup.move();
  return { folders, samples, content, port, [Symbol.dispose]: () => planted.dispose() };
}
