// Which paths bubblewrap and the container engines are let to show. They refuse none by themselves.

import { Failure, quote } from "../../failure.ts";
import { SYSTEM_FOLDERS, VIRTUAL_FOLDERS } from "../../firejail/grants.ts";
import type { Host } from "../../firejail/host.ts";
import { isWithin, isWithinAny, may, realPath } from "../../linux/files.ts";

/** A real path that the sandbox is shown. */
export interface Grant {
  path: string;
  writable: boolean;
}

/** A read-only mount does not keep a program from a socket, and these start programs or hold keys. */
function servicePlaces({ user }: Host): string[] {
  const ofUser = ["bus", "systemd", "gnupg"].map((name) => `/run/user/${user.uid}/${name}`);
  return ["/run/dbus", "/run/systemd/private", ...ofUser];
}

function whyRefused({ path, writable }: Grant, host: Host): string | undefined {
  if (isWithinAny(path, VIRTUAL_FOLDERS)) return "the sandbox has its own, which covers that place";

  const overlaps = (place: string) => isWithin(path, place) || isWithin(place, path);
  if (path === "/" || servicePlaces(host).some(overlaps)) {
    return "it leads to services that act outside the sandbox; grant less";
  }

  if (!writable) return undefined;
  if (isWithinAny(path, SYSTEM_FOLDERS)) return "system folders stay read-only";
  if (!may("write", path)) return "you may not write to it";
}

/** The grant of a path. Throws a `Failure` if it cannot be had. */
export function requireGrant(given: string, access: "read" | "write", host: Host): Grant {
  const grant: Grant = { path: realPath(given), writable: access === "write" };
  const why = whyRefused(grant, host);
  if (why) throw new Failure(`cannot show ${quote(given)} in the sandbox: ${why}`);
  return grant;
}
