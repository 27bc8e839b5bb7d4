// A private FUSE mount turns root away, so firejail cannot start in one, or enter it for the app.
// It starts in the root folder instead, and the app enters by itself.

import { isOnPrivateFuse } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import type { ProfileSandbox } from "../firejail/profile_launch.ts";
import { realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { sandboxParts } from "../shared/installation/location.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import type { Confinement } from "./display.ts";

/** The working directory, if it is on such a mount. */
export function privateFuseCwd(host: Host): string | undefined {
  const cwd = attempt(() => realPath("."));
  return cwd && isOnPrivateFuse(cwd, host) ? cwd : undefined;
}

/** The sandbox with `folder` as its working directory, where firejail would have kept another. */
export function enteringFromInside(
  sandbox: ProfileSandbox,
  folder: string,
  { profile, tree }: Confinement,
): ProfileSandbox {
  if (sandbox.workIn || new ActiveDirectives(profile).last("private-cwd")) return sandbox;

  // Firejail too goes home from a folder that the profile hides.
  const isShown = tree.follow(folder).sight.what === "real";
  const start = isShown ? folder : profile.context.home;
  const enter = [sandboxParts().env, `--chdir=${start}`, `PWD=${start}`];
  return { ...sandbox, command: [...enter, ...sandbox.command] };
}
