import { basename } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { SYSTEM_FOLDERS } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { isWithin, realPath } from "../linux/files.ts";
import { findProgram, isExecutable } from "../linux/find_program.ts";
import { stat } from "../linux/stat.ts";
import type { Protocol } from "../shared/display/display.ts";
import { hasXwayland } from "../shared/display/own_xwayland.ts";
import { grantsOf, isStandIn, notAProgram } from "../shared/programs/real_program.ts";
import { profileOf, type ViewerProfile } from "./viewer_profile.ts";

/** An installed program, ready to be given files. */
export interface Viewer extends ViewerProfile {
  /** Its path inside the sandbox, then its arguments. */
  command: string[];
  /** What has to be granted for it to start. */
  files: string[];
  /** The display protocols that it speaks; undefined if no profile says. */
  protocols: readonly Protocol[] | undefined;
  /** The home folder that its settings come from. */
  home: string;
}

const BOTH = ["wayland", "x11"] as const;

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

/** Whether a viewer can use a display, if need be through an X server of its own. */
export function canRun(
  protocols: readonly Protocol[] | undefined,
  protocol: Protocol | undefined,
): boolean {
  return suits(protocols, protocol) || (protocol === "wayland" && hasXwayland());
}

/** Finds a command's program, for a display of that protocol. Undefined if it is not installed. */
export function findViewer(
  [program, ...args]: readonly string[],
  host: Host,
  protocol: Protocol | undefined,
): Viewer | undefined {
  const given = program.replace(LEADING_TILDE, () => host.user.home);
  const profile = profileOf(basename(given), host);
  const found = locate(given, profile, host, protocol);
  if (!found) return undefined;

  const real = realPath(found);
  const called = basename(found);
  if (program.includes("/") && isStandIn(found, host)) {
    return findViewer([called, ...args], host, protocol);
  }

  return {
    ...profile,
    command: [pathInSandbox(found, real), ...args],
    files: grantsOf(real),
    protocols: protocolsOf(called, profile),
    home: host.user.home,
  };
}

function protocolsOf(program: string, { traits, isGeneric }: ViewerProfile): Viewer["protocols"] {
  return traits.programs.get(program) ?? traits.protocols ?? (isGeneric ? undefined : BOTH);
}

function locate(
  program: string,
  profile: ViewerProfile,
  host: Host,
  protocol: Protocol | undefined,
): string | undefined {
  if (program.includes("/")) return isExecutable(program) ? program : undefined;

  for (const name of namesToTry(program, profile, protocol)) {
    const path = findProgram(name, (candidate) => !isStandIn(candidate, host));
    if (path) return path;
  }
  return undefined;
}

/** The names that a viewer may be installed under, first those that can use the display. */
function namesToTry(
  program: string,
  profile: ViewerProfile,
  protocol: Protocol | undefined,
): Set<string> {
  const names = program === profile.name ? [...profile.traits.programs.keys()] : [];
  const suited = names.filter((name) => suits(protocolsOf(name, profile), protocol));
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

/**
 * Like `findViewer`, for a program that the user has named: throws if it is missing or cannot use
 * the display.
 */
export function requireViewer(program: string, host: Host, protocol: Protocol | undefined): Viewer {
  const viewer = program === "" ? undefined : findViewer([program], host, protocol);
  if (!viewer) throw notAProgram(program);

  if (!canRun(viewer.protocols, protocol)) {
    throw new Failure(`cannot run ${quote(program)}: ${protocolAdvice(protocol!)}`);
  }
  return viewer;
}

/** Why a viewer cannot use a display of this protocol, and what to do. */
export function protocolAdvice(protocol: Protocol): string {
  return protocol === "wayland"
    ? "it needs X11, and Xwayland is not installed; install it, or add --x11 xephyr"
    : "it needs Wayland";
}
