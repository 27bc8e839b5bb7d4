// Gives a viewer of `firedoor-open` a broker, if it has rules.

import { dirname } from "@std/path/posix";
import { Failure } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { Sandbox } from "../firejail/sandbox.ts";
import { sandboxParts } from "../shared/installation/location.ts";
import { isWithin } from "../linux/files.ts";
import { dataDirs, openMimeDatabase } from "../shared/mime_database/database.ts";
import { findFirejailSetup } from "../shared/profile_reader/firejail_setup.ts";
import { requireRulesValid } from "../shared/profile_reader/load.ts";
import { ProfileReader } from "../shared/profile_reader/reader.ts";
import { type Entry, type Profile, resolveProfile } from "../shared/profile_reader/resolve.ts";
import type { Rule } from "../shared/rules/rule.ts";
import type { Doors, FindDoors } from "../open/request.ts";
import { planChannel } from "./channel.ts";
import { channelRoots } from "./places.ts";
import { requireRules } from "./match_rule.ts";
import type { Influence } from "../shared/sandbox_files/influence.ts";
import { Server, type ServerOptions } from "./server.ts";
import { whyShimCannotRun } from "./shim_needs.ts";

function readProfiles(paths: readonly string[], host: Host): Profile[] {
  const reader = new ProfileReader(findFirejailSetup(host, { cwd: dirname(paths.at(-1)!) }));
  return paths.map((path) => requireRulesValid(resolveProfile(path, reader)));
}

/** A viewer writes only where a .local file has opened home, or to its staged copies. */
function influenceOfViewer(entries: readonly Entry[], home: string): Influence {
  const isOpened = entries.some(({ line }) => line.name === "read-write");
  const writes = (path: string) =>
    isOpened && isWithin(path, home) && !isWithin(path, `${home}/.config/firejail`);
  return { writes, controls: writes };
}

/** A viewer that has rules. */
interface RuledViewer {
  name: string;
  rules: readonly Rule[];
  profiles: readonly Profile[];
  host: Host;
  options: ServerOptions;
}

function openDoors(
  { name, rules, profiles, host, options }: RuledViewer,
  sandbox: Sandbox,
  cleanup: AsyncDisposableStack,
): ReturnType<Doors["open"]> {
  const needsBroker = rules.some(({ verb }) => verb !== "companions");
  if (!needsBroker) return { sandbox };

  const refuse = (why: string) => new Failure(`cannot serve ${name}: ${why}`);
  const entries = profiles.flatMap((profile) => profile.entries);
  const obstacle = whyShimCannotRun({ ...profiles.at(-1)!, entries });
  if (obstacle) throw refuse(obstacle);

  const server = cleanup.use(new Server(host, options));
  // The iterator is lazy: no folder is made after the first.
  const folder = channelRoots(host).values().map(server.makeFolder).find(Boolean);
  if (!folder) throw refuse("there is no private place for the socket");

  const env = sandbox.env ?? {};
  const database = openMimeDatabase([...dataDirs(host.user.home, env), "/usr/share"]);
  const channel = planChannel(folder, rules, { env, database, home: host.user.home });
  const read = [...sandbox.read ?? [], sandboxParts().folder, ...channel.printing?.read ?? []];
  const withShim = { ...sandbox, read, env: { ...env, ...channel.env } };
  if (options.dryRun) return { sandbox: withShim };

  const influence = influenceOfViewer(entries, host.user.home);
  return {
    sandbox: { ...withShim, read: [...read, folder] },
    serve: server.open(channel, { name, rules, influence }),
  };
}

/** Gives each viewer the rules of `--allow` and of its profile. */
export function viewerDoors(
  host: Host,
  allowed: readonly string[],
  options: ServerOptions,
): FindDoors {
  const given = requireRules(allowed);

  return ({ name, locals, profile }) => {
    const profiles = readProfiles([...locals, profile], host);
    const ownRules = profiles.flatMap((each) => each.rules.map(({ rule }) => rule));
    const rules = [...given, ...ownRules];
    if (rules.length === 0) return undefined;

    const viewer: RuledViewer = { name, rules, profiles, host, options };
    return { rules, open: (sandbox, cleanup) => openDoors(viewer, sandbox, cleanup) };
  };
}
