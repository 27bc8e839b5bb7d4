// The sandbox of a jail.

import { quote } from "../failure.ts";
import { describeLaunch } from "../firejail/describe.ts";
import type { Host } from "../firejail/host.ts";
import { planJailLaunch } from "../firejail/jail.ts";
import { requireUsable } from "../firejail/plan.ts";
import type { Launch } from "../firejail/sandbox.ts";
import { profilesDir } from "../shared/installation/location.ts";
import { isWithin, readText, realPath } from "../linux/files.ts";
import { lstat, stat } from "../linux/stat.ts";
import { ADMIN_PATH } from "../linux/tool.ts";
import type { Config, Jail } from "../net/config.ts";
import { hostResolvers, nameServers } from "../net/name_servers.ts";
import { stateFolder } from "../net/state.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import { cannotStart } from "./cannot_start.ts";
import { LSB } from "./command.ts";
import { foldersToLetIn, readJailProfile } from "./jail_profile.ts";
import type { OwnEtc } from "./own_etc.ts";
import { planEtc } from "./plan_etc.ts";
import { planRunFolders, type RunFolders } from "./run_folders.ts";
import { planUserSwitch } from "./switch_user.ts";

/** All that starting a jail takes. */
export interface JailPlan {
  launch: Launch;
  /** The jail's /etc/hosts, and where the launch expects it. */
  hosts: { path: string; text: string };
  runFolders: RunFolders;
  /** Its own /etc; undefined if it needs the real one. */
  etc?: OwnEtc;
  /** Rules for `iptables-restore` inside the jail. */
  filter?: string;
}

const ROOT_ENVIRONMENT = {
  PATH: ADMIN_PATH,
  HOME: "/root",
  USER: "root",
  LOGNAME: "root",
  LANG: "C.UTF-8",
};

/** Refuses a jail that takes what firejail.config has turned off. */
function requireFeatures(jail: Jail, { config }: Host): void {
  const file = `${config.directory}/firejail.config`;
  const features = jail.chroot ? ["network", "chroot"] : ["network"];

  for (const name of features) {
    const setting = config.settings.get(name);
    if (setting?.value === "no") {
      const why = `line ${setting.line} of ${file} forbids it; change that to "${name} yes"`;
      throw cannotStart(jail, why);
    }
    if (!setting && name === "chroot") {
      const why = `firejail's chroot is off by default; add the line "chroot yes" to ${file}`;
      throw cannotStart(jail, why);
    }
  }
}

function requireInstalled(jail: Jail): void {
  const { name, chroot, command: [program] } = jail;
  if (chroot && !stat(`${chroot}/etc`)) {
    const why = `${quote(chroot)} holds no system; run "firedoor-service bootstrap ${name}"`;
    throw cannotStart(jail, why, LSB.notInstalled);
  }

  const candidates = program.includes("/")
    ? [program]
    : ADMIN_PATH.split(":").map((folder) => `${folder}/${program}`);
  if (!candidates.some((path) => lstat(`${chroot ?? ""}/${path}`))) {
    const where = chroot ? ` in ${chroot}` : "";
    throw cannotStart(jail, `${quote(program)} is not installed${where}`, LSB.notInstalled);
  }
}

function writablePaths(jail: Jail, { jails }: Config): string[] {
  // Those of an earlier jail are made before this one starts, but after it is planned.
  const earlier = jails.filter(({ name, chroot }) => jail.after.includes(name) && !chroot);
  const stillToCome = jail.chroot ? [] : earlier.flatMap(({ run_folders }) => run_folders);

  return jail.writable.map((path) => {
    const kind = stat(`${jail.chroot ?? ""}${path}`)?.kind;
    if (!kind && stillToCome.includes(path)) return path;
    if (!kind) {
      const advice = isWithin(path, "/run") ? "name its folder in run_folders" : "create it";
      throw cannotStart(jail, `the writable path ${quote(path)} does not exist; ${advice}`);
    }
    if (kind !== "directory" && kind !== "file") {
      throw cannotStart(jail, `the writable path ${quote(path)} is a ${kind}; name its folder`);
    }
    return jail.chroot ? path : realPath(path);
  });
}

function workingFolder(jail: Jail): string | undefined {
  const { cwd, chroot = "", run_folders } = jail;
  if (cwd && !run_folders.includes(cwd) && stat(chroot + cwd)?.kind !== "directory") {
    throw cannotStart(jail, `its cwd ${quote(cwd)} is no folder`);
  }
  return cwd;
}

function hostsText({ bridge, jails }: Config): string {
  const lines = [
    "127.0.0.1 localhost",
    "::1 localhost",
    `${bridge.gateway} host`,
    ...jails.map(({ ip, name }) => `${ip} ${name}`),
  ];
  return lines.join("\n") + "\n";
}

function ownEnvironment({ env }: Jail): Record<string, string> {
  return Object.fromEntries(env.map((assignment) => {
    const at = assignment.indexOf("=");
    return [assignment.slice(0, at), assignment.slice(at + 1)];
  }));
}

function readFilter(jail: Jail, directives: ActiveDirectives): string | undefined {
  // Firejail applies a profile's filter only to a network of its own making.
  const name = jail.netfilter ?? directives.value("netfilter");
  if (name === undefined) return undefined;

  const text = readText(name.startsWith("/") ? name : `${profilesDir()}/firedoor-${name}.net`);
  if (text === undefined) throw cannotStart(jail, `there is no network filter ${quote(name)}`);
  return text;
}

/** Plans a jail's start, or throws a `Failure` that says what to change. */
export function planJail(jail: Jail, config: Config, host: Host): JailPlan {
  const { name, chroot, command } = jail;
  if (command.length === 0) throw cannotStart(jail, `it has no command in ${config.file}`);
  requireUsable(host);
  requireFeatures(jail, host);
  requireInstalled(jail);

  const profile = readJailProfile(jail, host);
  const directives = new ActiveDirectives(profile);
  const userSwitch = planUserSwitch(jail, directives);

  const writable = [...writablePaths(jail, config), ...jail.run_folders];
  const runFolders = planRunFolders(jail, userSwitch.owner);
  const letIn = foldersToLetIn(jail, profile, writable);
  const etc = planEtc(jail, profile, nameServers(jail, config.bridge, hostResolvers()));
  const hosts = { path: `${stateFolder()}/${name}.hosts`, text: hostsText(config) };

  const launch = planJailLaunch({
    name,
    command: [...userSwitch.prefix, ...command],
    profile: profile.path,
    chroot: chroot && realPath(chroot),
    env: { ...ROOT_ENVIRONMENT, ...userSwitch.env, ...ownEnvironment(jail) },
    cwd: workingFolder(jail),
    hostsFile: hosts.path,
    dns: etc.dns,
    letIn,
    writable,
    keepsLogs: chroot !== undefined || writable.some((path) => isWithin(path, "/var/log")),
    outlivesCommand: jail.forks ?? false,
  }, host);
  return { launch, hosts, runFolders, etc: etc.own, filter: readFilter(jail, directives) };
}

/** A plan as `--dry-run` prints it. */
export function describeJail({ name, ip }: Jail, { launch, etc, runFolders }: JailPlan): string {
  const heading = `# ${name}, in a network namespace at ${ip}`;
  const resolvers = etc?.nameServers.map((address) => `# with the name server ${address}`) ?? [];
  const folders = runFolders.paths.map((path) => `# with the folder ${path}`);
  return [heading, ...resolvers, ...folders, describeLaunch(launch)].join("\n");
}
