import { basename } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { SYSTEM_FOLDERS } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { profilesDir } from "../shared/installation/location.ts";
import { isWithin, realPath } from "../linux/files.ts";
import { findProgram, isExecutable } from "../linux/find_program.ts";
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
  /** The display protocols that it speaks; undefined if firedoor does not know the program. */
  protocols: readonly Protocol[] | undefined;
  /** Whether it shows only the first file that it is given. */
  oneFile: boolean;
}

interface KnownViewer {
  /** The programs that it is installed as, the preferred first, with the protocols of each. */
  programs: Readonly<Record<string, readonly Protocol[]>>;
  oneFile?: true;
  /** Whether it is of use without a display. */
  worksInConsole?: true;
}

const BOTH = ["wayland", "x11"] as const;

/** The viewers that have a profile of their own, `profiles/firedoor-NAME.profile`. */
export const KNOWN_VIEWERS: Readonly<Record<string, KnownViewer>> = {
  evince: { programs: { evince: BOTH } },
  feh: { programs: { feh: ["x11"] } },
  // On Debian, the command "imv" belongs to a tool that renames files.
  imv: { programs: { "imv-wayland": ["wayland"], "imv-x11": ["x11"], imv: BOTH } },
  mpv: { programs: { mpv: BOTH }, worksInConsole: true },
  mupdf: { programs: { mupdf: ["x11"], "mupdf-x11": ["x11"], "mupdf-gl": ["x11"] }, oneFile: true },
  okular: { programs: { okular: BOTH } },
  zathura: { programs: { zathura: BOTH } },
};

const LEADING_TILDE = /^~(?=\/)/;

/**
 * Whether a viewer can use a display. Without one, that is for the viewer to say: it may not need
 * any.
 */
export function suits(
  protocols: readonly Protocol[] | undefined,
  protocol: Protocol | undefined,
): boolean {
  return !protocol || !protocols || protocols.includes(protocol);
}

/** Finds a command's program, for a display of that protocol. Undefined if it is not installed. */
export function findViewer(
  [program, ...args]: readonly string[],
  host: Host,
  protocol: Protocol | undefined,
): Viewer | undefined {
  const found = locate(program.replace(LEADING_TILDE, () => host.user.home), host, protocol);
  if (!found) return undefined;

  const real = realPath(found);
  const called = basename(found);
  if (program.includes("/") && isStandIn(found, host)) {
    return findViewer([called, ...args], host, protocol);
  }

  return {
    command: [pathInSandbox(found, real), ...args],
    files: grantsOf(real),
    ...(knownTraits(called) ?? genericTraits(called, host)),
  };
}

function locate(program: string, host: Host, protocol: Protocol | undefined): string | undefined {
  if (program.includes("/")) return isExecutable(program) ? program : undefined;

  for (const name of namesToTry(program, protocol)) {
    const path = findProgram(name, (candidate) => !isStandIn(candidate, host));
    if (path) return path;
  }
  return undefined;
}

/** The names that a viewer may be installed under, first those that can use the display. */
function namesToTry(program: string, protocol: Protocol | undefined): Set<string> {
  const programs = Object.hasOwn(KNOWN_VIEWERS, program) ? KNOWN_VIEWERS[program].programs : {};
  const names = Object.keys(programs);
  const suited = names.filter((name) => suits(programs[name], protocol));
  return new Set([...suited, ...names, program]);
}

/** A program may go by the name it is called by, so a link stays one where the sandbox sees it. */
function pathInSandbox(found: string, real: string): string {
  const leadsToProgram = (path: string) =>
    isInSystem(path) && stat(path) && realPath(path) === real;
  const sameName = [found, `/usr/bin/${basename(found)}`].find(leadsToProgram);
  return sameName && isInSystem(real) ? sameName : real;
}

function isInSystem(path: string): boolean {
  return !path.includes("/../") && SYSTEM_FOLDERS.some((folder) => isWithin(path, folder));
}

/** What follows from the name that a program is called by. */
type Traits = Omit<Viewer, "command" | "files">;

function knownTraits(called: string): Traits | undefined {
  for (const [name, { programs, oneFile = false }] of Object.entries(KNOWN_VIEWERS)) {
    if (!Object.hasOwn(programs, called)) continue;

    return { name, profile: profilePath(name), locals: [], protocols: programs[called], oneFile };
  }
  return undefined;
}

function genericTraits(name: string, host: Host): Traits {
  const profile = profilePath("generic");
  const candidates = localFolders(host).map((folder) => `${folder}/firedoor-${name}.local`);
  const locals = candidates.filter((path) => stat(path)).slice(0, 1);
  return { name, profile, locals, protocols: undefined, oneFile: false };
}

function profilePath(name: string): string {
  return `${profilesDir()}/firedoor-${name}.profile`;
}

/** The folders in which firejail seeks a `.local` file, the user's first. */
export function localFolders({ user, config }: Host): string[] {
  return [`${user.home}/.config/firejail`, config.directory];
}

/**
 * Like `findViewer`, for a program that the user has named: throws if it is missing or cannot use
 * the display.
 */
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
