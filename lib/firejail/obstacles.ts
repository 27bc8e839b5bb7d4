import { quote } from "../failure.ts";
import { isWithin, readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";
import { SYSTEM_FOLDERS } from "./grants.ts";
import type { Firejail, Host } from "./host.ts";
import { isLostWithHomes } from "./linked_home.ts";
import { isLiteral } from "./spelling.ts";
import { maskedFolders } from "./walls.ts";

/** Something on this host that keeps a sandbox from being built in full. */
export interface Obstacle {
  /** A name for the kind of obstacle, for programs. */
  id: string;
  problem: string;
  fix: string;
}

const OLDEST = "0.9.72";
/** Later versions run a program unconfined in any container, whatever they are told. */
const NEWEST_FOR_CONTAINERS = "0.9.80";

/** The switches of `firejail.config` that make firejail skip a profile's line with no more than a warning. */
const NEEDED_SWITCHES = {
  seccomp: "the system call filter",
  userns: "user namespaces",
  dbus: "the blocking of D-Bus",
};

const ROOT_SWITCHES = { bind: "the mounts that close hidden files to root" };

/** The lines of `firejail --version` that tell of a build without a needed part. */
const NEEDED_FEATURES = ["user namespace", "D-BUS proxy"];

/** Negative if version `a` is older than `b`, positive if it is newer. */
export function compareVersions(a: string, b: string): number {
  const [left, right] = [a, b].map((version) => version.split(".").map(Number));
  const differences = [0, 1, 2, 3].map((index) => (left[index] ?? 0) - (right[index] ?? 0));
  return differences.find((difference) => difference !== 0) ?? 0;
}

/** The version that a firejail reports, if it does. */
export function firejailVersion(firejail: Firejail): string | undefined {
  return /^firejail version (\d+(?:\.\d+)+)/m.exec(firejail.answer().output)?.[1];
}

/** Whether `firejail.users` lets this user in. In later releases, `--version` answers whoever asks. */
function mayUse({ user: { name }, config }: Host): boolean {
  const listed = attempt(() => readText(`${config.directory}/firejail.users`))?.split("\n");
  return name === "root" || (name !== "nobody" && (listed?.includes(name) ?? true));
}

function* firejailObstacles(host: Host, firejail: Firejail): Generator<Obstacle> {
  const { user, config } = host;
  const name = quote(firejail.path);
  const { status, output } = firejail.answer();
  const version = firejailVersion(firejail);
  const setuid = firejail.file.uid === 0 && (firejail.file.mode & 0o4000) !== 0;
  const mount = host.mounts.findLast(({ path }) => isWithin(firejail.realPath, path));
  if (!mayUse(host) || output.includes("firejail.users")) {
    yield {
      id: "firejail-users",
      problem: `user ${quote(user.name)} is not allowed to use firejail`,
      fix: user.name === "nobody"
        ? "use another account"
        : `add that name to ${config.directory}/firejail.users`,
    };
  } else if (status === 0 && !version) {
    yield {
      id: "firejail-unusable",
      problem: `${name} is not firejail`,
      fix: "mend FIREJAIL_BIN or PATH",
    };
  } else if (user.uid !== 0 && (!setuid || mount?.options.includes("nosuid"))) {
    yield {
      id: "firejail-not-setuid",
      problem: `${name} is not setuid root`,
      fix: setuid
        ? `mount ${quote(mount!.path)} without nosuid`
        : `as root, run: chown root ${name} && chmod u+s ${name}`,
    };
  } else if (!version) {
    const said = quote(output.trim().split("\n")[0]);
    yield {
      id: "firejail-unusable",
      problem: `${name} fails with ${said}`,
      fix: "mend that, or reinstall firejail",
    };
  }
  if (!version) return;
  if (compareVersions(version, OLDEST) < 0) {
    yield {
      id: "firejail-too-old",
      problem: `firejail ${version} is too old`,
      fix: `install ${OLDEST} or later`,
    };
  }
  if (host.enclosure === "container" && compareVersions(version, NEWEST_FOR_CONTAINERS) > 0) {
    yield {
      id: "container",
      problem: `firejail ${version} confines nothing inside a container`,
      fix: "run this outside the container",
    };
  }
  for (
    const feature of NEEDED_FEATURES.filter((feature) =>
      output.includes(`${feature} support is disabled`)
    )
  ) {
    yield {
      id: "firejail-build",
      problem: `${name} is built without ${feature} support`,
      fix: "install a full build",
    };
  }
}

function* configObstacles(host: Host): Generator<Obstacle> {
  const { directory, settings } = host.config;
  const place = (name: string) =>
    `line ${settings.get(name)!.line} of ${directory}/firejail.config`;
  const needed = { ...NEEDED_SWITCHES, ...host.user.uid === 0 && ROOT_SWITCHES };
  for (const [name, what] of Object.entries(needed)) {
    if (settings.get(name)?.value !== "no") continue;
    yield {
      id: "firejail-config",
      problem: `${place(name)} turns off ${what}`,
      fix: `change it to "${name} yes"`,
    };
  }
  const barred = settings.get("whitelist-disable-topdir")?.value.split(",") ?? [];
  for (const folder of maskedFolders(host).filter((folder) => barred.includes(folder))) {
    yield {
      id: "firejail-config",
      problem: `${place("whitelist-disable-topdir")} keeps ${quote(folder)} from being hidden`,
      fix: "take that folder off the line",
    };
  }
}

/** Why firejail could not hide the home folder, if it could not. */
function homeProblem({ user: { home, uid }, linkedHome }: Host): string | undefined {
  if (!stat(home)) return "does not exist";
  const isInHomes = home.startsWith("/home/") && !linkedHome;
  if (home === "/" || (!isInHomes && stat(home)?.uid !== uid)) return "is not the user's own";
  if (![home, linkedHome ?? home].every(isLiteral)) {
    return "has a character in its path that firejail refuses";
  }
}

function* homeObstacles(host: Host): Generator<Obstacle> {
  const { user: { home }, linkedHome } = host;
  const subject = `the home folder ${quote(home)}`;
  const problem = homeProblem(host);
  const isBehindLink = linkedHome !== undefined || isLostWithHomes(host);
  if (problem) {
    const fix = "give the account a real folder of its own, with usermod --home";
    yield { id: "home", problem: `${subject} ${problem}`, fix };
  } else if (isBehindLink && SYSTEM_FOLDERS.some((folder) => isWithin(home, folder))) {
    yield {
      id: "home",
      problem: `${subject} lies behind a symlink in a system folder, which every sandbox sees`,
      fix: "move it out of that folder, and mend the link",
    };
  }
}

/** All that keeps a sandbox from being built in full here, the most basic first. */
export function findObstacles(host: Host): Obstacle[] {
  if (host.enclosure === "sandbox") {
    return [{
      id: "nested",
      problem:
        "this already runs in a sandbox or without the right to gain privileges, where firejail can add no walls",
      fix: "run it from outside",
    }];
  }
  const missing = host.firejailOverride
    ? {
      problem: `FIREJAIL_BIN names ${quote(host.firejailOverride)}, which is no program`,
      fix: "mend or unset it",
    }
    : { problem: "firejail is not installed", fix: "install the firejail package" };
  return [
    ...host.firejail
      ? firejailObstacles(host, host.firejail)
      : [{ id: "firejail-missing", ...missing }],
    ...configObstacles(host),
    ...homeObstacles(host),
  ];
}
