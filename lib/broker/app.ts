// The sandbox of the app that a broker serves.

import { basename } from "@std/path/posix";
import { findPlaces } from "../shared/desktop/places.ts";
import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { Launch } from "../firejail/sandbox.ts";
import { planProfileLaunch } from "../firejail/profile_launch.ts";
import { sandboxParts } from "../shared/installation/location.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { readDir } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { environment } from "../linux/self.ts";
import { openMimeDatabase } from "../shared/mime_database/database.ts";
import { profileToRun } from "../shared/profile_reader/load.ts";
import { buildFileTree } from "../shared/sandbox_files/mounts.ts";
import type { Rule } from "../shared/rules/rule.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import type { FileTree } from "../shared/sandbox_files/file_tree.ts";
import { requireProgram } from "../shared/programs/real_program.ts";
import { type Channel, opensAnything, planChannel } from "./channel.ts";
import { contextPlaces, narrowDisplay } from "./display.ts";
import { channelRoots, guardedFolders, handoverRoots } from "./places.ts";
import { type Influence, influenceOf } from "../shared/sandbox_files/influence.ts";
import { describeCause, wayTo } from "../shared/sandbox_files/way_in.ts";
import { findShimObstacle } from "./shim_needs.ts";

/** What the user asks to run. */
export interface AppRequest {
  command: readonly string[];
  /** Default: the program's. */
  profile?: string;
  /** Rules beyond the profile's. */
  rules: readonly Rule[];
  /** A folder of files that another broker has staged for the app. */
  handed?: { folder: string; needsWhitelist: boolean; workIn?: string };
}

/** An app that is ready to start. */
export interface App {
  launch: Launch;
  /** What its firejail has to hold open. */
  keep: Descriptor[];
  channel: Channel;
  rules: Rule[];
  influence: Influence;
}

/** The user's lists of defaults that the sandbox sees. */
function ownLists(configDir: string, desktops: readonly string[], view: FileTree): string[] {
  const names = attempt(() => readDir(configDir)) ?? [];
  return [...desktops.map((name) => `${name}-mimeapps.list`), "mimeapps.list"].filter((name) =>
    names.includes(name)
  )
    .map((name) => `${configDir}/${name}`).filter((path) =>
      view.follow(path).sight.what === "real"
    );
}

/** How the things that an app needs are made. */
export interface Making {
  /** Makes a folder in a root. */
  makeFolder(root: string): string | undefined;
  /** Takes what has to go once the app has ended; undefined for a dry run. */
  cleanup: DisposableStack | undefined;
}

/** Plans the app's sandbox, or throws a `Failure` that names the line in the way. */
export function planApp(request: AppRequest, host: Host, { makeFolder, cleanup }: Making): App {
  const program = requireProgram(request.command[0], host);
  const profile = profileToRun(request.command[0], request.profile, host);
  const refuse = (why: string) => new Failure(`cannot serve ${quote(basename(program))}: ${why}`);
  const blocker = findShimObstacle(profile);
  if (blocker) {
    throw refuse(
      `${describeCause(blocker.entry)}, under which the shim cannot run: ${blocker.why}`,
    );
  }

  const parts = sandboxParts();
  const view = buildFileTree(profile, [
    ...channelRoots(host).map((root) => `${root}/x/x`),
    ...contextPlaces(host),
  ]);
  const toParts = wayTo(parts.folder, profile, view);
  const hindrance = "obstacle" in toParts
    ? toParts.obstacle
    : toParts.noexec ?? view.follow(parts.shim).sight.noexec;
  if (hindrance) {
    throw refuse(
      `${
        describeCause(hindrance)
      }, so the shim in ${parts.folder} cannot run; install under /usr/local`,
    );
  }
  const letIn = "needsWhitelist" in toParts && toParts.needsWhitelist ? [parts.folder] : [];

  let folder: string | undefined;
  const obstacles: string[] = [];
  for (const root of channelRoots(host)) {
    const way = wayTo(`${root}/x`, profile, view);
    if ("obstacle" in way) obstacles.push(describeCause(way.obstacle));
    else if (!(folder = makeFolder(root))) obstacles.push(`${root} is not this user's alone`);
    else {
      if (way.needsWhitelist) letIn.push(folder);
      break;
    }
  }
  if (!folder) throw refuse(`there is no place for the socket: ${obstacles.join(", and ")}`);

  const inherited = environment();
  const ownEnv = Object.fromEntries(
    new ActiveDirectives(profile).all("env").map(({ line }) => line.value.split(/=(.*)/s)),
  );
  const rules = [...request.rules, ...profile.rules.map(({ rule }) => rule)];
  const { configDirs, desktops, dataDirs } = findPlaces(host.user.home, inherited);
  const lists = opensAnything(rules) ? ownLists(configDirs[0], desktops, view) : [];
  const channel = planChannel(
    folder,
    rules,
    { ...inherited, ...ownEnv },
    openMimeDatabase(dataDirs),
    lists,
  );
  const influence = influenceOf(profile, view);
  const { handed } = request;
  const usual = {
    command: [program, ...request.command.slice(1)],
    profile: profile.path,
    inherited,
    cwd: profile.context.cwd,
    envProgram: parts.env,
    env: channel.env,
    letIn: [...letIn, ...handed?.needsWhitelist ? [handed.folder] : []],
    // The app could otherwise give itself rules for its next start.
    readOnly: [
      ...guardedFolders(host),
      ...handed ? handoverRoots(host) : [],
      ...new Set(profile.files.filter(influence.writes)),
    ],
    hide: [...lists, ...handed ? [] : handoverRoots(host)],
    // The folder is on PATH, where "blacklist ${PATH}/NAME" would follow a link and block the shim itself.
    spare: [`${folder}/bin`],
    workIn: handed?.workIn,
  };
  const { sandbox, keep } = narrowDisplay(usual, {
    name: basename(program),
    profile,
    view,
    host,
    cleanup,
  });
  return { launch: planProfileLaunch(sandbox, host), keep, channel, rules, influence };
}
