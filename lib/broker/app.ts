// The sandbox of the app that a broker serves: its usual one, with a channel to the broker let in,
// and with what decides its rules made read-only.

import { basename } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { planProfileLaunch, type ProfileSandbox } from "../firejail/profile_launch.ts";
import type { Launch } from "../firejail/sandbox.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { readDir } from "../linux/files.ts";
import { findProgram } from "../linux/find_program.ts";
import { attempt } from "../linux/libc.ts";
import { environment } from "../linux/self.ts";
import { lstat } from "../linux/stat.ts";
import { findPlaces } from "../shared/desktop/places.ts";
import { sandboxParts } from "../shared/installation/location.ts";
import { openMimeDatabase } from "../shared/mime_database/database.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import { profileToRun } from "../shared/profile_reader/load.ts";
import type { Profile } from "../shared/profile_reader/resolve.ts";
import { requireProgram } from "../shared/programs/real_program.ts";
import type { ProxyPlan } from "../shared/proxy/entrances.ts";
import { type Rule, ruleFor } from "../shared/rules/rule.ts";
import type { FileTree } from "../shared/sandbox_files/file_tree.ts";
import { influenceOf } from "../shared/sandbox_files/influence.ts";
import { describeCause, wayTo } from "../shared/sandbox_files/way_in.ts";
import { saveRoots } from "../shared/staging/save_roots.ts";
import { type Channel, opensAnything, planChannel } from "./channel.ts";
import { proxyPlanOf, whyCannotConnect, withProxy } from "./connect.ts";
import { type Confinement, confinementOf, narrowDisplay } from "./display.ts";
import { enteringFromInside, privateFuseCwd } from "./fuse_cwd.ts";
import { Guard, type Reach } from "./guard/guard.ts";
import type { HandedFolder } from "./handover.ts";
import { channelRoots, guardedFolders, handoverRoots } from "./places.ts";
import { SAVE_VARIABLE } from "./save/door.ts";
import { withLinksRouted } from "./route_links.ts";
import { whyShimCannotRun } from "./shim_needs.ts";

/** What the user asks to run. */
export interface AppRequest {
  command: readonly string[];
  /** Default: the program's. */
  profile?: string;
  /** Rules beyond the profile's. */
  rules: readonly Rule[];
  /** Variables that hold inside the sandbox alone. */
  env?: Readonly<Record<string, string>>;
  /** The files that another broker has staged for the app. */
  handed?: HandedFolder;
}

/** An app that is ready to start. */
export interface App {
  launch: Launch;
  /** What its firejail has to hold open. */
  keep: Descriptor[];
  channel: Channel;
  rules: Rule[];
  influence: Reach;
  /** Its folder of the `save` rule. */
  saveFolder?: string;
  /** Its proxy of the `connect` rule. */
  proxy?: ProxyPlan;
}

/** How the things that an app needs are made. */
export interface Making {
  /** Makes a folder in a root. */
  makeFolder(root: string): string | undefined;
  /** Makes a save folder in a root. */
  makeSaveFolder(root: string): string | undefined;
  /** Takes what has to go once the app has ended; undefined for a dry run. */
  cleanup: DisposableStack | undefined;
}

/** An app while its sandbox is planned. */
interface Candidate extends Confinement {
  name: string;
  host: Host;
}

/** A folder that the sandbox has to see. */
interface Shown {
  folder: string;
  needsWhitelist: boolean;
}

const AT_FIRST_EQUALS_SIGN = /=(.*)/s;
const OPTION_NAME = /^-[^=]*=/;

function cannotServe(name: string, why: string): Failure {
  return new Failure(`cannot serve ${quote(name)}: ${why}`);
}

/** The folder of the shim, which the sandbox must be able to run programs from. */
function showShim({ name, profile, tree }: Candidate): Shown {
  const { folder, shim } = sandboxParts();
  const refuse = (cause: string) =>
    cannotServe(name, `${cause}, so the shim in ${folder} cannot run; install under /usr/local`);

  const way = wayTo(folder, profile, tree);
  if ("obstacle" in way) throw refuse(describeCause(way.obstacle));
  const noexec = way.noexec ?? tree.follow(shim).sight.noexec;
  if (noexec) throw refuse(describeCause(noexec));

  return { folder, needsWhitelist: way.needsWhitelist };
}

/** A folder that is yet to be made. */
interface Wanted {
  /** What it is for, for a message. */
  purpose: string;
  roots: readonly string[];
  make(root: string): string | undefined;
}

/** Makes a folder in the first root that the sandbox can be shown. */
function makeShownFolder({ name, profile, tree }: Candidate, wanted: Wanted): Shown {
  const obstacles: string[] = [];
  for (const root of wanted.roots) {
    const way = wayTo(`${root}/x`, profile, tree);
    if ("obstacle" in way) {
      obstacles.push(describeCause(way.obstacle));
      continue;
    }

    const folder = wanted.make(root);
    if (folder) return { folder, needsWhitelist: way.needsWhitelist };
    obstacles.push(`${root} is not this user's alone`);
  }
  throw cannotServe(name, `there is no place for ${wanted.purpose}: ${obstacles.join(", and ")}`);
}

function makeChannelFolder(app: Candidate, { makeFolder: make }: Making): Shown {
  return makeShownFolder(app, { purpose: "the socket", roots: channelRoots(app.host), make });
}

function makeSaveFolder(app: Candidate, { makeSaveFolder: make }: Making): Shown {
  return makeShownFolder(app, { purpose: "saved files", roots: saveRoots(app.host), make });
}

/** Whether an argument, or the value of an option, leads somewhere from the working directory. */
function namesRelativePath(args: readonly string[]): boolean {
  const values = args.map((word) => word.replace(OPTION_NAME, ""));
  return values.some((value) => !value.startsWith("/") && attempt(() => lstat(value)));
}

/** The user's lists of defaults that the sandbox sees, the strongest first. */
function visibleLists(configDir: string, desktops: readonly string[], tree: FileTree): string[] {
  const present = attempt(() => readDir(configDir)) ?? [];
  return [...desktops.map((name) => `${name}-mimeapps.list`), "mimeapps.list"]
    .filter((name) => present.includes(name))
    .map((name) => `${configDir}/${name}`)
    .filter((path) => tree.follow(path).sight.what === "real");
}

function canRun(name: string, tree: FileTree): boolean {
  const program = findProgram(name);
  return program !== undefined && ["real", "copy"].includes(tree.follow(program).sight.what);
}

function variablesOf(profile: Profile): Record<string, string> {
  const entries = new ActiveDirectives(profile).all("env");
  return Object.fromEntries(entries.map(({ line }) => line.value.split(AT_FIRST_EQUALS_SIGN)));
}

/** The app's channel, and the user's lists of defaults that it takes the place of. */
function planAppChannel(
  { name, profile, tree, host }: Candidate,
  folder: string,
  given: readonly Rule[],
): { channel: Channel; ownLists: string[] } {
  const inherited = environment();
  const { configDirs, desktops, dataDirs } = findPlaces(host.user.home, inherited);
  const rules = withLinksRouted(given, name, dataDirs);
  const ownLists = opensAnything(rules) ? visibleLists(configDirs[0], desktops, tree) : [];

  const env = { ...inherited, ...variablesOf(profile) };
  const database = openMimeDatabase(dataDirs);
  const channel = planChannel(folder, rules, { env, database, home: host.user.home, ownLists });

  if (ownLists.length > 0 && canRun("xdg-mime", tree)) channel.xdgMime = sandboxParts().xdgMime;
  return { channel, ownLists };
}

/**
 * Dialogs start in the working directory unless the app knows better. Home stays, as an app may
 * store its path in settings that last.
 */
function withSaveFolder(sandbox: ProfileSandbox, folder: string): ProfileSandbox {
  const [, ...args] = sandbox.command;
  return {
    ...sandbox,
    env: { ...sandbox.env, [SAVE_VARIABLE]: folder },
    writable: [folder],
    workIn: namesRelativePath(args) ? sandbox.workIn : folder,
  };
}

/** Plans the app's sandbox, or throws a `Failure` that names the line in the way. */
export function planApp(request: AppRequest, host: Host, making: Making): App {
  const { command: [typed, ...args], handed } = request;
  const program = requireProgram(typed, host);
  const name = basename(program);
  const fuseFolder = privateFuseCwd(host);
  const profile = profileToRun(typed, request.profile, host, fuseFolder ? { startIn: "/" } : {});
  const obstacle = whyShimCannotRun(profile);
  if (obstacle) throw cannotServe(name, obstacle);

  const rules = [...request.rules, ...profile.rules.map(({ rule }) => rule)];
  if (ruleFor("companions", rules)) {
    throw cannotServe(name, "companions is a rule for the viewers of firedoor-open, not for apps");
  }

  const proxy = proxyPlanOf(rules);
  const obstacleToProxy = proxy && whyCannotConnect(profile);
  if (obstacleToProxy) throw cannotServe(name, obstacleToProxy);

  const roots = [...channelRoots(host), ...saveRoots(host)];
  const app: Candidate = { ...confinementOf(profile, roots, host), name, host };
  const shown = [showShim(app)];
  const channelFolder = makeChannelFolder(app, making);
  shown.push(channelFolder);
  if (handed) shown.push(handed);

  const saving = ruleFor("save", rules) && makeSaveFolder(app, making);
  if (saving) shown.push(saving);

  const influence = influenceOf(profile, app.tree);
  const guard = new Guard({ ...app, influence }, { dryRun: !making.cleanup });
  making.cleanup?.use(guard);
  const { channel, ownLists } = planAppChannel(app, channelFolder.folder, rules);

  // The app could otherwise give itself rules for its next start.
  const writableProfiles = new Set(profile.files.filter(influence.writes));
  for (const file of writableProfiles) guard.mounts.pinWayTo(file);
  // The files that brokers hand over are hidden from the app, unless some of them are for it.
  const readOnlyRoots = handed ? handoverRoots(host) : [];
  const hiddenRoots = handed ? [] : handoverRoots(host);

  const withChannel: ProfileSandbox = {
    command: [program, ...args],
    profile: profile.path,
    inherited: environment(),
    cwd: profile.context.cwd,
    envProgram: sandboxParts().env,
    env: { ...request.env, ...channel.env },
    letIn: shown.filter(({ needsWhitelist }) => needsWhitelist).map(({ folder }) => folder),
    pinned: [...guard.mounts.pinned],
    readOnly: [
      ...guardedFolders(host),
      ...readOnlyRoots,
      ...writableProfiles,
      ...guard.mounts.readOnly,
    ],
    hide: [...ownLists, ...hiddenRoots, ...channel.printing?.hide ?? []],
    // It is on PATH, where "blacklist ${PATH}/NAME" would follow a link and block the shim itself.
    spare: [`${channel.folder}/bin`],
    workIn: handed?.workIn,
  };
  const withDoors = saving ? withSaveFolder(withChannel, saving.folder) : withChannel;
  const connected = proxy ? withProxy(withDoors, proxy, variablesOf(profile)) : withDoors;
  const placed = fuseFolder ? enteringFromInside(connected, fuseFolder, app) : connected;
  const { sandbox, keep } = narrowDisplay(placed, { ...app, cleanup: making.cleanup });

  const launch = planProfileLaunch(sandbox, host);
  return { launch, keep, channel, rules, influence: guard, saveFolder: saving?.folder, proxy };
}
