// The sandbox of a jail.

import { Failure, quote } from "../failure.ts";
import { describeLaunch } from "../firejail/describe.ts";
import type { Host } from "../firejail/host.ts";
import { planJailLaunch } from "../firejail/jail.ts";
import { requireUsable } from "../firejail/plan.ts";
import type { Launch } from "../firejail/sandbox.ts";
import { profilesDir } from "../shared/installation/location.ts";
import { isWithin, readText, realPath } from "../linux/files.ts";
import { lstat, stat } from "../linux/stat.ts";
import { ADMIN_PATH, requireTool, startTool } from "../linux/tool.ts";
import type { Config, Jail } from "../net/config.ts";
import { hostResolvers, nameServers } from "../net/name_servers.ts";
import { stateFolder } from "../net/state.ts";
import { findFirejailSetup } from "../shared/profile_reader/firejail_setup.ts";
import { requireEnforceable } from "../shared/profile_reader/load.ts";
import { findInFolders, profileSuggestion } from "../shared/profile_reader/locate.ts";
import { buildFileTree } from "../shared/sandbox_files/mounts.ts";
import { describeCause, wayTo } from "../shared/sandbox_files/way_in.ts";
import { ProfileReader } from "../shared/profile_reader/reader.ts";
import { type Profile, resolveProfile } from "../shared/profile_reader/resolve.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import { makeLine } from "../shared/profile_reader/lines.ts";
import { LSB } from "./command.ts";
import type { OwnEtc } from "./own_etc.ts";
import { planEtc } from "./plan_etc.ts";

/** All that starting a jail takes. */
export interface JailPlan {
  launch: Launch;
  /** The jail's /etc/hosts, and where the launch expects it. */
  hosts: { path: string; text: string };
  /** Its own /etc; undefined if it needs the real one. */
  etc?: OwnEtc;
  /** Rules for `iptables-restore` inside the jail. */
  filter?: string;
}

type Refuse = (why: string, status?: number) => Failure;

function requireSwitches(
  { config: { directory, settings } }: Host,
  jail: Jail,
  refuse: Refuse,
): void {
  const file = `${directory}/firejail.config`;
  for (const name of ["network", ...jail.chroot ? ["chroot"] : []]) {
    const setting = settings.get(name);
    if (setting?.value === "no") {
      throw refuse(`line ${setting.line} of ${file} forbids it; change that to "${name} yes"`);
    }
    if (!setting && name === "chroot") {
      throw refuse(`firejail's chroot is off by default; add the line "chroot yes" to ${file}`);
    }
  }
}

function readProfile(
  { profile: name = "firedoor-server", chroot }: Jail,
  host: Host,
  refuse: Refuse,
): Profile {
  const context = findFirejailSetup(host, { cwd: "/" });
  const stem = name.replace(/\.profile$/, "");
  const shipped = `${profilesDir()}/firedoor-${stem.replace(/^firedoor-/, "")}.profile`;
  const path = name[0] === "/" ? name : findInFolders(`${stem}.profile`, context) ?? shipped;
  if (!stat(path)) {
    throw refuse(`there is no profile ${quote(name)}${profileSuggestion(name, context)}`);
  }
  const profile = requireEnforceable(resolveProfile(path, new ProfileReader(context)));
  const clash = profile.entries.find(({ line }) =>
    /^(?:net|netns|join-or-start)$/.test(line.name) ||
    (chroot && /^private-(?:etc|bin|lib|opt|srv|home)$/.test(line.name))
  );
  if (clash) {
    throw refuse(
      `${describeCause(clash)}, ${
        clash.line.name.startsWith("private")
          ? "which firejail skips in a chroot"
          : "and a jail's network comes from jails.toml"
      }`,
    );
  }
  return profile;
}

/** The words that make root's command the user's, inside the jail. Firejail cannot do that for a root that calls it. */
function switchUser(
  { user, chroot }: Jail,
  settings: ActiveDirectives,
  refuse: Refuse,
): { prefix: string[]; env: Record<string, string> } {
  if (user === undefined || user === "root") return { prefix: [], env: {} };
  const kept = settings.value("caps.keep")?.split(",") ?? ["setuid", "setgid"];
  const lacking = settings.last("caps.drop", "all") ??
    (kept.includes("setuid") && kept.includes("setgid") ? undefined : settings.last("caps.keep"));
  if (lacking) {
    throw refuse(`${describeCause(lacking)}, and becoming ${user} takes setuid and setgid`);
  }
  let accounts = readText(`${chroot ?? ""}/etc/passwd`) ?? "";
  const find = () =>
    accounts.split("\n").map((line) => line.split(":")).find(([name]) => name === user);
  try {
    if (!find() && !chroot) {
      accounts = startTool([requireTool("getent", "libc-bin"), "passwd", user])();
    }
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
  const [, , uid, gid, , home] = find() ?? [];
  if (!/^\d+:\d+$/.test(`${uid}:${gid}`)) {
    throw refuse(`there is no user ${quote(user)}${chroot ? ` in ${chroot}` : ""}`);
  }
  return {
    prefix: ["setpriv", `--reuid=${uid}`, `--regid=${gid}`, "--init-groups", "--"],
    env: { HOME: home, USER: user, LOGNAME: user },
  };
}

function readFilter(
  { netfilter }: Jail,
  settings: ActiveDirectives,
  refuse: Refuse,
): string | undefined {
  // Firejail applies a profile's filter only to a network of its own making.
  const name = netfilter ?? settings.value("netfilter");
  if (name === undefined) return undefined;
  const text = readText(name[0] === "/" ? name : `${profilesDir()}/firedoor-${name}.net`);
  if (text === undefined) throw refuse(`there is no network filter ${quote(name)}`);
  return text;
}

/** Plans a jail's start, or throws a `Failure` that says what to change. */
export function planJail(jail: Jail, config: Config, host: Host): JailPlan {
  const { name, chroot, command } = jail;
  const refuse: Refuse = (why, status = LSB.notConfigured) =>
    new Failure(`cannot start ${name}: ${why}`, status);
  if (command.length === 0) throw refuse(`it has no command in ${config.file}`);
  requireUsable(host);
  requireSwitches(host, jail, refuse);
  if (chroot && !stat(`${chroot}/etc`)) {
    throw refuse(
      `${quote(chroot)} holds no system; run "firedoor-service bootstrap ${name}"`,
      LSB.notInstalled,
    );
  }
  const candidates = command[0].includes("/")
    ? [command[0]]
    : ADMIN_PATH.split(":").map((folder) => `${folder}/${command[0]}`);
  if (!candidates.some((path) => lstat(`${chroot ?? ""}/${path}`))) {
    throw refuse(
      `${quote(command[0])} is not installed${chroot ? ` in ${chroot}` : ""}`,
      LSB.notInstalled,
    );
  }
  const profile = readProfile(jail, host, refuse);
  const settings = new ActiveDirectives(profile);
  const { prefix, env } = switchUser(jail, settings, refuse);

  const writable = jail.writable.map((path) => {
    if (stat(`${chroot ?? ""}${path}`)?.kind !== "directory") {
      throw refuse(`the writable folder ${quote(path)} does not exist`);
    }
    return chroot ? path : realPath(path);
  });
  const keepsLogs = chroot !== undefined || writable.some((path) => isWithin(path, "/var/log"));
  const letIn = [];
  if (writable.length > 0 && !chroot) {
    const withLogs = {
      ...profile,
      entries: [...profile.entries, { line: makeLine("", 0, "writable-var-log") }],
    };
    const view = buildFileTree(withLogs);
    for (const path of writable) {
      const way = wayTo(path, withLogs, view);
      if ("obstacle" in way) {
        throw refuse(
          `${quote(path)} cannot be writable, since it is hidden: ${describeCause(way.obstacle)}`,
        );
      }
      if (way.needsWhitelist) letIn.push(path);
    }
  }
  const etc = planEtc(jail, {
    profile,
    nameServers: nameServers(jail, config.bridge, hostResolvers()),
    refuse,
  });

  const names = [
    ["127.0.0.1", "localhost"],
    ["::1", "localhost"],
    [config.bridge.gateway, "host"],
    ...config.jails.map(({ ip, name }) => [ip, name]),
  ];
  const hosts = {
    path: `${stateFolder()}/${name}.hosts`,
    text: names.map((pair) => `${pair.join(" ")}\n`).join(""),
  };
  const launch = planJailLaunch({
    name,
    command: [...prefix, ...command],
    profile: profile.path,
    chroot: chroot && realPath(chroot),
    env: {
      PATH: ADMIN_PATH,
      HOME: "/root",
      USER: "root",
      LOGNAME: "root",
      LANG: "C.UTF-8",
      ...env,
      ...Object.fromEntries(jail.env.map((each) => each.split(/=(.*)/s))),
    },
    hostsFile: hosts.path,
    dns: etc.dns,
    letIn,
    writable,
    keepsLogs,
    outlivesCommand: jail.forks ?? false,
  }, host);
  return { launch, hosts, etc: etc.own, filter: readFilter(jail, settings, refuse) };
}

/** A plan as `--dry-run` prints it. */
export function describeJail({ name, ip }: Jail, { launch, etc }: JailPlan): string {
  const resolvers = etc?.nameServers.map((address) => `# with the name server ${address}`) ?? [];
  return [`# ${name}, in a network namespace at ${ip}`, ...resolvers, describeLaunch(launch)].join(
    "\n",
  );
}
