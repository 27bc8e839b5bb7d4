// Gives a viewer of `firedoor-open` the doors that its rules name: a save folder, and a broker.

import { dirname } from "@std/path/posix";
import { Failure } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { Sandbox } from "../firejail/sandbox.ts";
import { isLiteral } from "../firejail/spelling.ts";
import { sandboxParts } from "../shared/installation/location.ts";
import { followLinks, isWithin } from "../linux/files.ts";
import { linksOnTheWay } from "../linux/link_chain.ts";
import { dataDirs, openMimeDatabase } from "../shared/mime_database/database.ts";
import { findFirejailSetup } from "../shared/profile_reader/firejail_setup.ts";
import { requireRulesValid } from "../shared/profile_reader/load.ts";
import { ProfileReader } from "../shared/profile_reader/reader.ts";
import { type Entry, type Profile, resolveProfile } from "../shared/profile_reader/resolve.ts";
import type { Child } from "../linux/process.ts";
import { print } from "../shared/cli/output.ts";
import { type Rule, ruleFor } from "../shared/rules/rule.ts";
import { saveRoots } from "../shared/staging/save_roots.ts";
import type { Tell } from "../shared/staging/stage.ts";
import type { HandedFile } from "../open/plan.ts";
import type { FindDoors, OpenDoors } from "../open/request.ts";
import { planChannel } from "./channel.ts";
import { requireVisible } from "./hidden_files.ts";
import { channelRoots } from "./places.ts";
import { requireRules } from "./match_rule.ts";
import type { Influence } from "../shared/sandbox_files/influence.ts";
import { describeSaving, SaveDoor } from "./save/door.ts";
import { moveIn } from "./save/viewer_home.ts";
import { Server, type ServerOptions } from "./server.ts";
import { whyShimCannotRun } from "./shim_needs.ts";

const HOME_MACRO = /^(?:\$\{HOME\}|~)/;

function readProfiles(paths: readonly string[], host: Host): Profile[] {
  const reader = new ProfileReader(findFirejailSetup(host, { cwd: dirname(paths.at(-1)!) }));
  return paths.map((path) => requireRulesValid(resolveProfile(path, reader)));
}

/** A viewer writes only where a .local file has opened home, or to its staged copies. */
function influenceOfViewer(entries: readonly Entry[], home: string): Influence {
  // A line with a wildcard or another macro may open any of it.
  const opened = entries
    .filter(({ line }) => line.name === "read-write")
    .map(({ line }) => line.value.replace(HOME_MACRO, () => home))
    .map((path) => isLiteral(path) ? followLinks(path) : home);

  const isOpen = (path: string) =>
    opened.some((folder) => isWithin(path, folder)) && !isWithin(path, `${home}/.config/firejail`);
  const writes = (path: string) => [...linksOnTheWay(path), followLinks(path)].some(isOpen);
  return { writes, controls: writes };
}

/** How a viewer's doors are served. */
export interface DoorOptions extends ServerOptions {
  /** Takes what the user must hear, however often. */
  tell: Tell;
}

/** A viewer that has rules. */
interface RuledViewer {
  name: string;
  rules: readonly Rule[];
  profiles: readonly Profile[];
  host: Host;
  options: DoorOptions;
}

function openSaveDoor(
  { name, rules, profiles, host, options }: RuledViewer,
  sandbox: Sandbox,
  cleanup: AsyncDisposableStack,
  files: readonly HandedFile[],
): OpenDoors {
  if (!ruleFor("save", rules)) return { sandbox };

  const door = cleanup.use(SaveDoor.make(saveRoots(host), host, options.tell));
  if (!door) throw new Failure(`cannot serve ${name}: there is no private place to save in`);
  if (options.dryRun) print(describeSaving(door.path, host.user.home));

  const entries = profiles.flatMap((profile) => profile.entries);
  return {
    sandbox: moveIn(door, { sandbox, files, entries, host }),
    locks: [door.lock],
    serve: (child) => door.serve(child),
  };
}

function openChannel(
  { name, rules, profiles, host, options }: RuledViewer,
  sandbox: Sandbox,
  cleanup: AsyncDisposableStack,
): OpenDoors {
  const needsBroker = rules.some(({ verb }) => verb !== "companions" && verb !== "save");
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

function openDoors(
  viewer: RuledViewer,
  sandbox: Sandbox,
  cleanup: AsyncDisposableStack,
  files: readonly HandedFile[],
): OpenDoors {
  requireVisible(files, viewer.profiles, viewer.host);

  const saving = openSaveDoor(viewer, sandbox, cleanup, files);
  const brokered = openChannel(viewer, saving.sandbox, cleanup);
  if (!saving.serve) return brokered;

  const serve = (child: Child) => {
    saving.serve?.(child);
    brokered.serve?.(child);
  };
  return { sandbox: brokered.sandbox, locks: saving.locks, serve };
}

/** Gives each viewer the rules of `--allow` and of its profile. */
export function viewerDoors(
  host: Host,
  allowed: readonly string[],
  options: DoorOptions,
): FindDoors {
  const given = requireRules(allowed);

  return ({ name, locals, profile }) => {
    const profiles = readProfiles([...locals, profile], host);
    const ownRules = profiles.flatMap((each) => each.rules.map(({ rule }) => rule));
    const rules = [...given, ...ownRules];
    if (ruleFor("connect", rules)) {
      throw new Failure(`cannot serve ${name}: connect is a rule for apps, not for viewers`);
    }

    const viewer: RuledViewer = { name, rules, profiles, host, options };
    return { rules, open: (sandbox, cleanup, files) => openDoors(viewer, sandbox, cleanup, files) };
  };
}
