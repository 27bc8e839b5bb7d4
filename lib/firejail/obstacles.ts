import { quote } from "../failure.ts";
import { isWithin } from "../linux/files.ts";
import { stat } from "../linux/stat.ts";
import { SYSTEM_FOLDERS } from "./grants.ts";
import type { Host } from "./host.ts";
import { installationObstacles } from "./installation_obstacles.ts";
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

/**
 * The switches of `firejail.config` that make firejail skip a profile's line with no more than a
 * warning.
 */
const NEEDED_SWITCHES = {
  seccomp: "the system call filter",
  userns: "user namespaces",
  dbus: "the blocking of D-Bus",
};

/** Those that root's sandboxes need as well. */
const ROOT_SWITCHES = { bind: "the mounts that close hidden files to root" };

function* configObstacles(host: Host): Generator<Obstacle> {
  const { directory, settings } = host.config;
  const place = (name: string) =>
    `line ${settings.get(name)!.line} of ${directory}/firejail.config`;

  const needed = host.user.uid === 0 ? { ...NEEDED_SWITCHES, ...ROOT_SWITCHES } : NEEDED_SWITCHES;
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
  if (home === "/") return "is not the user's own";
  if (!isInHomes && stat(home)?.uid !== uid) return "is not the user's own";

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

/**
 * All that keeps a sandbox from being built in full here, the most basic first.
 *
 * @throws {Failure} If a system call fails while the host is examined. An obstacle is not thrown.
 *
 * @example Say what is in the way
 * ```ts
 * import { findObstacles, inspectHost } from "./firedoor/lib/mod.ts";
 *
 * const obstacles = findObstacles(inspectHost());
 * for (const { problem, fix } of obstacles) console.error(`${problem}; ${fix}`);
 * console.log(obstacles.length); // 0
 * ```
 */
export function findObstacles(host: Host): Obstacle[] {
  if (host.enclosure === "sandbox") {
    return [{
      id: "nested",
      problem: "this already runs in a sandbox or without the right to gain privileges, " +
        "where firejail can add no walls",
      fix: "run it from outside",
    }];
  }

  return [...installationObstacles(host), ...configObstacles(host), ...homeObstacles(host)];
}
