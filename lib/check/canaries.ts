// Things that a sandbox must not be able to reach, so that there is always something for the probe to find.

import { Failure, quote } from "../failure.ts";
import { SYSTEM_FOLDERS, VIRTUAL_FOLDERS } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { encode } from "../linux/bytes.ts";
import { O, open } from "../linux/descriptor.ts";
import { makeDir, may, readDir, removeTree, uniqueName } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { onTermination } from "../linux/signals.ts";
import { lstat } from "../linux/stat.ts";

/** The planted canaries, which go when disposed. */
export interface Canaries extends Disposable {
  /** Files to open: one in home and, if it can be had, one in /tmp. Each has a sibling. */
  samples: string[];
  /** What each sample holds. */
  content: string;
  /** A port on which loopback answers. */
  port: number;
}

const PREFIX = ".firedoor-check-";

/** Removes the canaries of killed checks. A living one holds its folders' locks. */
function sweep(place: string, uid: number): void {
  for (
    const name of attempt(() => readDir(place))?.filter((name) => name.startsWith(PREFIX)) ?? []
  ) {
    attempt(() => {
      using folder = open(`${place}/${name}`, O.DIRECTORY | O.NOFOLLOW);
      // The canary is written only after the lock is taken.
      if (
        folder.stat().uid === uid && lstat(`${folder.name}/canary`) && folder.tryLock()
      ) removeTree(folder.name);
    });
  }
}

/** Plants a folder with files wherever the user can write, a socket in /tmp, and a server on loopback. */
export function plantCanaries({ user, runtimeDir, topLevel }: Host): Canaries {
  using cleanup = new DisposableStack();
  const content = uniqueName();
  const samples = [];
  const others = topLevel.filter((path) => ![...SYSTEM_FOLDERS, ...VIRTUAL_FOLDERS].includes(path));
  const places = new Set([
    user.home,
    "/tmp",
    "/var/tmp",
    "/dev/shm",
    ...runtimeDir ? [runtimeDir] : [],
    ...others,
  ]);
  for (const place of places) {
    if (!may("write", place)) continue;
    sweep(place, user.uid);
    const folder = `${place}/${PREFIX}${uniqueName()}`;
    if (!attempt(() => (makeDir(folder), true))) continue;
    cleanup.use(open(folder, O.DIRECTORY)).lock();
    cleanup.defer(() => removeTree(folder));
    for (const name of ["canary", "sample"]) {
      using file = open(`${folder}/${name}`, O.WRONLY | O.CREAT);
      file.write(encode(content));
    }
    if (place === user.home || place === "/tmp") samples.push(`${folder}/sample`);
    if (place === "/tmp" || place === runtimeDir) {
      cleanup.use(Deno.listen({ transport: "unix", path: `${folder}/socket` }));
    }
  }
  if (samples.length === 0) {
    throw new Failure(`cannot plant a canary: ${quote(user.home)} and /tmp are not writable`);
  }
  const { port } = cleanup.use(Deno.listen({ hostname: "127.0.0.1", port: 0 })).addr;
  cleanup.use(onTermination((signal) => {
    planted.dispose();
    Deno.exit(128 + signal);
  }));
  const planted = cleanup.move();
  return { samples, content, port, [Symbol.dispose]: () => planted.dispose() };
}
