// Gives a viewer of `firedoor-open` a broker, if it has rules.

import { dirname } from "@std/path/posix";
import { Failure } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { sandboxParts } from "../shared/installation/location.ts";
import { isWithin } from "../linux/files.ts";
import { dataDirs, openMimeDatabase } from "../shared/mime_database/database.ts";
import { findFirejailSetup } from "../shared/profile_reader/firejail_setup.ts";
import { requireRulesValid } from "../shared/profile_reader/load.ts";
import { ProfileReader } from "../shared/profile_reader/reader.ts";
import { resolveProfile } from "../shared/profile_reader/resolve.ts";
import type { Door } from "../open/request.ts";
import type { Tell } from "../shared/staging/stage.ts";
import { planChannel } from "./channel.ts";
import { channelRoots } from "./places.ts";
import { requireRules } from "./match_rule.ts";
import { describeCause } from "../shared/sandbox_files/way_in.ts";
import { Server } from "./serve.ts";
import { findShimObstacle } from "./shim_needs.ts";

/** A door that gives each viewer the rules of `--allow` and of its profile. */
export function viewerDoor(
  host: Host,
  allowed: readonly string[],
  log: Tell,
  dryRun: boolean,
): Door {
  const given = requireRules(allowed);
  return (name, sandbox, cleanup) => {
    const reader = new ProfileReader(
      findFirejailSetup(host, { cwd: dirname(sandbox.profiles!.at(-1)!) }),
    );
    const profiles = sandbox.profiles!.map((path) =>
      requireRulesValid(resolveProfile(path, reader))
    );
    const rules = [
      ...given,
      ...profiles.flatMap((profile) => profile.rules.map(({ rule }) => rule)),
    ];
    if (rules.length === 0) return undefined;
    const entries = profiles.flatMap((profile) => profile.entries);
    const blocker = findShimObstacle({ ...profiles.at(-1)!, entries });
    if (blocker) {
      throw new Failure(
        `cannot serve ${name}: ${
          describeCause(blocker.entry)
        }, under which the shim cannot run: ${blocker.why}`,
      );
    }

    const server = cleanup.use(new Server(host, log, dryRun));
    const folder = channelRoots(host).values().map(server.makeFolder).find(Boolean);
    if (!folder) {
      throw new Failure(`cannot serve ${name}: there is no private place for the socket`);
    }
    const env = sandbox.env ?? {};
    const channel = planChannel(
      folder,
      rules,
      env,
      openMimeDatabase([...dataDirs(host.user.home, env), "/usr/share"]),
    );
    // A viewer writes only where a .local file has opened home, or to its staged copies.
    const isOpened = entries.some(({ line }) => line.name === "read-write");
    const writes = (path: string) =>
      isOpened && isWithin(path, host.user.home) &&
      !isWithin(path, `${host.user.home}/.config/firejail`);
    return {
      sandbox: {
        ...sandbox,
        read: [...sandbox.read ?? [], sandboxParts().folder, ...dryRun ? [] : [folder]],
        env: { ...env, ...channel.env },
      },
      serve: dryRun
        ? () => {}
        : server.open(channel, { name, rules, influence: { writes, controls: writes } }),
    };
  };
}
