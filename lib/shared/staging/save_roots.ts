// Where the folders of the `save` rule lie (broker/save/door.ts). They are staged as stage.ts
// describes, but in roots of their own, since clearing one means delivering it.

import type { Host } from "../../firejail/host.ts";
import { type Descriptor, O, open } from "../../linux/descriptor.ts";
import { readDir } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { isPrivate } from "./stage.ts";

const RUN_NAME = /^[0-9a-f]{12}$/;

/**
 * The roots, the preferred first. That one outlasts a power cut and a cleaner of caches. The others
 * are for a sandbox that cannot be shown it.
 */
export function saveRoots({ user, runtimeDir }: Host): string[] {
  return [
    `${user.home}/.local/share/firedoor/saving`,
    `/tmp/firedoor-saving-${user.uid}`,
    ...runtimeDir ? [`${runtimeDir}/firedoor-saving`] : [],
  ];
}

function lockAbandonedIn(root: string): Descriptor[] {
  // The root's lock keeps this away from a folder that is made but not yet locked.
  using guard = open(root, O.DIRECTORY);
  if (!guard.tryLock()) return [];

  return readDir(root).filter((name) => RUN_NAME.test(name)).flatMap((name) => {
    const run = attempt(() => open(`${root}/${name}`, O.DIRECTORY | O.NOFOLLOW));
    if (run?.tryLock()) return [run];

    run?.[Symbol.dispose]();
    return [];
  });
}

/** Opens and locks the folders of the runs that have crashed, and whose sandboxes have ended. */
export function lockAbandonedSaves(host: Host): Descriptor[] {
  return saveRoots(host).flatMap((root) =>
    attempt(() => isPrivate(root, host) ? lockAbandonedIn(root) : []) ?? []
  );
}

/** Whether there is such a folder. */
export function hasAbandonedSaves(host: Host): boolean {
  const runs = lockAbandonedSaves(host);
  for (const run of runs) run[Symbol.dispose]();
  return runs.length > 0;
}
