// What can be wrong with the installed firejail itself.

import { quote } from "../failure.ts";
import { isWithin, readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import type { Firejail, Host } from "./host.ts";
import type { Obstacle } from "./obstacles.ts";
import { compareVersions, firejailVersion } from "./version.ts";

const OLDEST = "0.9.72";
/** Later versions run a program unconfined in any container, whatever they are told. */
const NEWEST_FOR_CONTAINERS = "0.9.80";

/** The lines of `firejail --version` that tell of a build without a needed part. */
const NEEDED_FEATURES = ["user namespace", "D-BUS proxy"];

const SETUID_BIT = 0o4000;

function missingFirejail({ firejailOverride }: Host): Obstacle {
  const id = "firejail-missing";
  if (!firejailOverride) {
    return { id, problem: "firejail is not installed", fix: "install the firejail package" };
  }
  const problem = `FIREJAIL_BIN names ${quote(firejailOverride)}, which is no program`;
  return { id, problem, fix: "mend or unset it" };
}

/**
 * Whether `firejail.users` lets this user in. In later releases, `--version` answers whoever asks.
 */
function mayUse({ user: { name }, config }: Host): boolean {
  const listed = attempt(() => readText(`${config.directory}/firejail.users`))?.split("\n");
  if (name === "root") return true;
  if (name === "nobody") return false;
  return listed === undefined || listed.includes(name);
}

function barredUser({ user, config }: Host): Obstacle {
  return {
    id: "firejail-users",
    problem: `user ${quote(user.name)} is not allowed to use firejail`,
    fix: user.name === "nobody"
      ? "use another account"
      : `add that name to ${config.directory}/firejail.users`,
  };
}

/** What to do if firejail would not get root's rights; undefined if it would. */
function setuidFix({ user, mounts }: Host, firejail: Firejail): string | undefined {
  if (user.uid === 0) return undefined;

  const name = quote(firejail.path);
  const isSetuidRoot = firejail.file.uid === 0 && (firejail.file.mode & SETUID_BIT) !== 0;
  if (!isSetuidRoot) return `as root, run: chown root ${name} && chmod u+s ${name}`;

  const mount = mounts.findLast(({ path }) => isWithin(firejail.realPath, path));
  if (mount?.options.includes("nosuid")) return `mount ${quote(mount.path)} without nosuid`;
}

/** The first reason why this user cannot start that firejail at all. */
function startObstacle(host: Host, firejail: Firejail): Obstacle | undefined {
  const name = quote(firejail.path);
  const { status, output } = firejail.answer();
  const tellsVersion = firejailVersion(firejail) !== undefined;

  if (!mayUse(host) || output.includes("firejail.users")) return barredUser(host);

  if (status === 0 && !tellsVersion) {
    const problem = `${name} is not firejail`;
    return { id: "firejail-unusable", problem, fix: "mend FIREJAIL_BIN or PATH" };
  }

  const fix = setuidFix(host, firejail);
  if (fix) return { id: "firejail-not-setuid", problem: `${name} is not setuid root`, fix };

  if (!tellsVersion) {
    const problem = `${name} fails with ${quote(output.trim().split("\n")[0])}`;
    return { id: "firejail-unusable", problem, fix: "mend that, or reinstall firejail" };
  }
}

function* versionObstacles({ enclosure }: Host, version: string): Generator<Obstacle> {
  if (compareVersions(version, OLDEST) < 0) {
    yield {
      id: "firejail-too-old",
      problem: `firejail ${version} is too old`,
      fix: `install ${OLDEST} or later`,
    };
  }

  if (enclosure === "container" && compareVersions(version, NEWEST_FOR_CONTAINERS) > 0) {
    yield {
      id: "container",
      problem: `firejail ${version} confines nothing inside a container`,
      fix: "run this outside the container",
    };
  }
}

function buildObstacles(firejail: Firejail): Obstacle[] {
  const { output } = firejail.answer();
  const lacking = NEEDED_FEATURES.filter((name) => output.includes(`${name} support is disabled`));
  return lacking.map((feature) => ({
    id: "firejail-build",
    problem: `${quote(firejail.path)} is built without ${feature} support`,
    fix: "install a full build",
  }));
}

/** All that keeps this host's firejail from building a sandbox in full, whatever its config. */
export function* installationObstacles(host: Host): Generator<Obstacle> {
  const { firejail } = host;
  if (!firejail) {
    yield missingFirejail(host);
    return;
  }

  const cannotStart = startObstacle(host, firejail);
  if (cannotStart) yield cannotStart;

  const version = firejailVersion(firejail);
  if (!version) return;
  yield* versionObstacles(host, version);
  yield* buildObstacles(firejail);
}
