// The folders of brokers. Each root is, or lies in, a folder that is mounted read-only in the
// caller's sandbox and has a parent that only root can rename, so the caller cannot put another in
// its place.

import { dirname } from "@std/path/posix";
import type { Host } from "../firejail/host.ts";
import { stageRoots } from "../shared/staging/stage.ts";

/** The roots for a broker's socket and shims, the preferred first. */
export function channelRoots({ runtimeDir, user }: Host): string[] {
  const inTmp = `/tmp/firedoor-broker-${user.uid}`;
  return runtimeDir ? [`${runtimeDir}/firedoor/broker`, inTmp] : [inTmp];
}

/** The roots for handed files, the one in memory first. */
export function handoverRoots(host: Host): string[] {
  return stageRoots(host, "memory").filter((root) =>
    root.startsWith("/tmp/") || root.startsWith(`${host.runtimeDir}/`)
  );
}

/** The folders that the caller's sandbox gets read-only. */
export function guardedFolders(host: Host): string[] {
  return channelRoots(host).map((root) => root.startsWith("/tmp/") ? root : dirname(root));
}
