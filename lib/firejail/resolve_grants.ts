import { Failure, quote } from "../failure.ts";
import { may, realPath } from "../linux/files.ts";
import { stat } from "../linux/stat.ts";
import { grantFinder } from "./grants.ts";
import type { Host } from "./host.ts";
import type { Sandbox } from "./sandbox.ts";

/** A path that a sandbox asks for, and that firejail can show. */
export interface GrantedPath {
  /** With symlinks resolved. */
  path: string;
  /** How firejail is told of it. */
  glob: string;
  /** The folder whose other contents its whitelist hides; undefined if it is visible anyway. */
  top: string | undefined;
  writable: boolean;
}

/** What a sandbox may read and write. Throws a `Failure` for a path that it cannot get as asked. */
export function resolveGrants({ read, write, othersFiles }: Sandbox, host: Host): GrantedPath[] {
  const findGrant = grantFinder(host, { othersFiles });
  const { uid } = host.user;

  function resolve(given: string, { writable }: { writable: boolean }): GrantedPath {
    const refusal = (why: string) =>
      new Failure(`cannot show ${quote(given)} in the sandbox: ${why}`);

    const path = realPath(given);
    const grant = findGrant(path);
    if ("refusal" in grant) throw refusal(grant.refusal);

    if (writable && grant.top === undefined) throw refusal("system folders stay read-only");
    if (writable && uid !== 0 && stat(path)?.uid !== uid) {
      if (!othersFiles) throw refusal("firejail makes only the user's own files writable");
      if (!may("write", path)) throw refusal("you may not write to it");
    }
    return { path, writable, ...grant };
  }

  return [
    ...[...new Set(read)].map((path) => resolve(path, { writable: false })),
    ...[...new Set(write)].map((path) => resolve(path, { writable: true })),
  ];
}

/** A sandbox's `links`. Throws a `Failure` for one that cannot be shown. */
export function resolveLinks({ links = [], othersFiles }: Sandbox, host: Host): GrantedPath[] {
  const findGrant = grantFinder(host, { othersFiles });

  return links.map((path) => {
    const grant = findGrant(path);
    if ("refusal" in grant) {
      throw new Failure(`cannot show the link ${quote(path)} in the sandbox: ${grant.refusal}`);
    }
    return { path, writable: false, ...grant };
  });
}
