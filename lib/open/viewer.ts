import { basename } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { SYSTEM_FOLDERS } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { profilesDir } from "../shared/installation/location.ts";
import { isWithin, readDir, readText, realPath } from "../linux/files.ts";
import { findProgram, isExecutable } from "../linux/find_program.ts";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";
import type { Protocol } from "../shared/display/display.ts";
import { grantsOf, isStandIn, notAProgram } from "../shared/programs/real_program.ts";

/** An installed program, ready to be given files. */
export interface Viewer {
  /** The name that its profile and `.local` file go by. */
  name: string;
  /** Its path inside the sandbox, then its arguments. */
  command: string[];
  /** What has to be granted for it to start. */
  files: string[];
  /** The shipped profile that it runs under. */
  profile: string;
  /** The `.local` files that the generic profile cannot include, not knowing the program's name. */
  locals: string[];
  /** The display protocols that it speaks; undefined for a program that firedoor does not know. */
  protocols: readonly Protocol[] | undefined;
  /** Whether it shows only the first file that it is given. */
  oneFile: boolean;
}

interface Known {
  /** The programs that it is installed as, the preferred first, with the protocols of each. */
  programs: Readonly<Record<string, readonly Protocol[]>>;
  oneFile?: true;
  /** Whether it is of use without a display. */
  worksInConsole?: true;
}

const BOTH = ["wayland", "x11"] as const;

/** The viewers that have a profile of their own, `profiles/firedoor-NAME.profile`. */
export const KNOWN_VIEWERS: Readonly<Record<string, Known>> = {
  evince: { programs: { evince: BOTH } },
  feh: { programs: { feh: ["x11"] } },
  // On Debian, the command "imv" belongs to a tool that renames files.
  imv: { programs: { "imv-wayland": ["wayland"], "imv-x11": ["x11"], imv: BOTH } },
  mpv: { programs: { mpv: BOTH }, worksInConsole: true },
  mupdf: { programs: { mupdf: ["x11"], "mupdf-x11": ["x11"], "mupdf-gl": ["x11"] }, oneFile: true },
  okular: { programs: { okular: BOTH } },
  zathura: { programs: { zathura: BOTH } },
};

/** Whether a viewer can use a display. Without one, that is for the viewer to say: it may not need any. */
export function suits(
  protocols: readonly Protocol[] | undefined,
  protocol: Protocol | undefined,
): boolean {
  return !protocol || !protocols || protocols.includes(protocol);
}

function locate(program: string, host: Host, protocol: Protocol | undefined): string | undefined {
  if (program.includes("/")) return isExecutable(program) ? program : undefined;
  const variants = Object.hasOwn(KNOWN_VIEWERS, program)
    ? Object.entries(KNOWN_VIEWERS[program].programs)
    : [];
  const names = [...variants.filter(([, protocols]) => suits(protocols, protocol)), ...variants]
    .map(([name]) => name);
  for (const name of new Set([...names, program])) {
    const path = findProgram(name, (path) => !isStandIn(path, host));
    if (path) return path;
  }
}

/** Finds the program of a command, for a display of the given protocol. Undefined if it is not installed. */
export function findViewer(
  [program, ...args]: readonly string[],
  host: Host,
  protocol: Protocol | undefined,
): Viewer | undefined {
  const found = locate(program.replace(/^~(?=\/)/, () => host.user.home), host, protocol);
  if (!found) return undefined;
  const real = realPath(found);
  const called = basename(found);
  if (program.includes("/") && isStandIn(found, host)) {
    return findViewer([called, ...args], host, protocol);
  }
  const inSystem = (path: string) =>
    !path.includes("/../") && SYSTEM_FOLDERS.some((folder) => isWithin(path, folder));
  const [name, known] =
    Object.entries(KNOWN_VIEWERS).find(([, { programs }]) => Object.hasOwn(programs, called)) ??
      [called];
  // A program may go by the name that it is called by, so a link stays a link where the sandbox can see it.
  const sameName = [found, `/usr/bin/${called}`].find((path) =>
    inSystem(path) && stat(path) && realPath(path) === real
  );
  const localsIn = [`${host.user.home}/.config/firejail`, host.config.directory];
  return {
    name,
    command: [inSystem(real) && sameName || real, ...args],
    files: grantsOf(real),
    profile: `${profilesDir()}/firedoor-${known ? name : "generic"}.profile`,
    locals: known
      ? []
      : localsIn.map((dir) => `${dir}/firedoor-${name}.local`).filter((path) => stat(path)).slice(
        0,
        1,
      ),
    protocols: known?.programs[called],
    oneFile: known?.oneFile ?? false,
  };
}

/** Like `findViewer`, for a program that the user has named: throws if it is missing or cannot use the display. */
export function requireViewer(program: string, host: Host, protocol: Protocol | undefined): Viewer {
  const viewer = program === "" ? undefined : findViewer([program], host, protocol);
  if (!viewer) throw notAProgram(program);
  if (!suits(viewer.protocols, protocol)) {
    throw new Failure(`cannot run ${quote(program)}: ${protocolAdvice(protocol!)}`);
  }
  return viewer;
}

/** Why a viewer cannot use a display of this protocol, and what to do. */
export function protocolAdvice(protocol: Protocol): string {
  return protocol === "wayland"
    ? "it needs X11, which is closed on Wayland; add --x11 xephyr"
    : "it needs Wayland";
}

/**
 * Whether a `.local` file has a rule for the broker, or includes a file that may: one of the viewer with those
 * profiles, or without them, of any viewer. That takes a listing of all of firejail's profiles.
 */
export function mayHaveRules({ user, config }: Host, profiles?: readonly string[]): boolean {
  const own = profiles?.map((path) => basename(path).replace(/profile$/, "local")).concat(
    "firedoor-viewer.local",
  );
  return [`${user.home}/.config/firejail`, config.directory].some((folder) =>
    (own ?? attempt(() => readDir(folder, "firedoor-")))?.some((name) =>
      name.endsWith(".local") &&
      /#firedoor|^\s*include/m.test(attempt(() => readText(`${folder}/${name}`)) ?? "")
    )
  );
}
