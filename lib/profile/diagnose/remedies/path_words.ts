// A path as a profile's line has it, and as the user is told of it.

import { exactGlob } from "../../../firejail/spelling.ts";
import { followLinks, isWithin, readDir } from "../../../linux/files.ts";
import { attempt } from "../../../linux/libc.ts";
import type { FirejailSetup } from "../../../shared/profile_reader/firejail_setup.ts";
import { Secrets } from "../../../shared/secrets/secrets.ts";
import { isGlob } from "../../../shared/profile_reader/glob.ts";
import { isFolder, type Need } from "./path_needs.ts";

/** A name that can stand in a list. */
export const PLAIN_NAME = /^\w[\w.+@-]*$/;

const AGENT_NAME = /keyring|gnupg|ssh|agent|systemd|podman|docker|\/bus$/;

/** A pattern for that path alone, with macros. Undefined if firejail can be told none. */
export function spellPath(path: string, { home, uid }: FirejailSetup): string | undefined {
  const glob = exactGlob(path, (folder) => attempt(() => readDir(folder)));
  if (glob === undefined) return undefined;

  const macros = [["${HOME}", home], ["${RUNUSER}", `/run/user/${uid}`]];
  const found = macros.find(([, folder]) => isWithin(glob, folder));
  return found ? found[0] + glob.slice(found[1].length) : glob;
}

/** Firejail passes over a path that does not exist, so one that the program makes is made first. */
export function makingLines({ madeBy }: Need, pattern: string): string[] {
  const canBeMade = /^\$\{(?:HOME|RUNUSER)\}\/|^\/tmp\//.test(pattern) && !isGlob(pattern);
  return madeBy && canBeMade ? [`${madeBy} ${pattern}`] : [];
}

/** Such as "the folder /srv/www with all in it". */
export function describePath(path: string, need?: Need): string {
  const real = followLinks(path);
  return isFolder(real) || need?.madeBy === "mkdir"
    ? `the folder ${real} with all in it`
    : `the file ${real}`;
}

/** Why to think twice before opening that path, if there is a reason. */
export function pathWarning(
  path: string,
  access: "read" | "write",
  { home, uid }: FirejailSetup,
): string | undefined {
  const secrets = new Secrets(home);
  const real = followLinks(path);

  if (secrets.isSecret(real) || secrets.isSecret(path)) {
    return `${real} is a place for secrets, such as keys or passwords.`;
  }
  if (secrets.holdsSecrets(real)) return `${real} may hold secrets, such as keys or passwords.`;
  if (isWithin(`/run/user/${uid}`, real)) {
    return `${real} has the sockets of your desktop, your key agents and your service manager.`;
  }
  if (isWithin(real, `/run/user/${uid}`) && AGENT_NAME.test(real)) {
    return `${real} leads to a service that holds your keys, or starts programs outside.`;
  }
  if (access === "write" && secrets.startsPrograms(real)) {
    return `What is written to ${real} can run outside the sandbox.`;
  }
  return undefined;
}
