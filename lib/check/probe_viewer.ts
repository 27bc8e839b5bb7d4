// Runs the probe in a viewer's place, in the very sandbox that firedoor-open would build for it.

import { dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import {
  FIREJAIL_BUSES,
  FIREJAIL_HOME_FILES,
  FIREJAIL_STATE,
  SYSTEM_FOLDERS,
} from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { startCapture } from "../firejail/launch.ts";
import { planLaunch } from "../firejail/plan.ts";
import { realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { environment } from "../linux/self.ts";
import { boundSockets } from "../linux/socket.ts";
import { identity, stat } from "../linux/stat.ts";
import { planViewerSandbox } from "../open/plan.ts";
import type { Viewer } from "../open/viewer.ts";
import type { Display } from "../shared/display/display.ts";
import { insideDir, ownCommand } from "../shared/installation/location.ts";
import { type Breach, findBreaches, type Truth } from "./breaches.ts";
import type { Canaries } from "./canaries.ts";
import { type Findings, type Orders, ownNamespaces, PROBE_FLAG } from "./probe.ts";
import { madeInside, shippedSettings } from "./shown_on_purpose.ts";

/** What is the same for each viewer of a check. */
export interface Surroundings {
  host: Host;
  display: Display;
  canaries: Canaries;
}

/** A variable of the caller's, which no viewer may get. */
const CANARY_VARIABLE = "FIREDOOR_CANARY";

const PATH_IN_BUS_ADDRESS = /(?<=path=)[^,;]+/g;
/** The probe's answer, among what firejail prints. */
const JSON_LINE = /^\{.*\}$/m;
const MOST_QUOTED = 300;

/** The sockets of the buses, as firejail and as the host name them. */
function busSockets({ user }: Host): string[] {
  const named = environment().DBUS_SESSION_BUS_ADDRESS?.match(PATH_IN_BUS_ADDRESS) ?? [];
  return [...FIREJAIL_BUSES, "/run/dbus/system_bus_socket", `/run/user/${user.uid}/bus`, ...named];
}

/** The paths of the sockets that programs on this host have bound, but for those in `shown`. */
function hostSockets(shown: readonly string[]): string[] {
  const paths = new Set(boundSockets().map(({ path }) => path));
  return [...paths].filter((path) => !shown.includes(attempt(() => realPath(path)) ?? path));
}

/**
 * The files that firejail itself makes in home. It covers the folders, unless a profile says
 * otherwise.
 */
function madeByFirejail(home: string): string[] {
  const paths = FIREJAIL_HOME_FILES.map((name) => `${home}/${name}`);
  return paths.filter((path) => stat(path)?.kind !== "directory");
}

function identityOf(path: string): string | undefined {
  const found = attempt(() => stat(path));
  return found && identity(found);
}

/** The namespaces that the sandbox must not share. */
function forbiddenNamespaces({ sharesMemory }: Display): Findings["namespaces"] {
  const namespaces = ownNamespaces();
  // Shared memory is then no breach. This name equals that of no real namespace.
  if (sharesMemory) namespaces.ipc = "part of the X11 hole";
  return namespaces;
}

function readAnswer(
  name: string,
  { status, output }: { status: number; output: string },
): Findings {
  const answer = JSON_LINE.exec(output)?.[0];
  if (status !== 0 || !answer) {
    const said = quote(output.trim().slice(0, MOST_QUOTED));
    throw new Failure(`the sandbox of ${name} ends with ${status}, saying ${said}`);
  }
  return JSON.parse(answer);
}

/**
 * Starts a viewer's sandbox with `sample`. The returned function waits for it, and gives each way in
 * which it breaks a promise.
 */
export function startProbe(
  viewer: Viewer,
  sample: string,
  { host, display, canaries }: Surroundings,
): () => Breach[] {
  const { home } = host.user;
  const self = ownCommand();
  const settings = shippedSettings(viewer.profile, host);
  const ownFiles = [...self.files, insideDir()];
  const shown = [...settings, ...viewer.files, ...display.read, ...ownFiles, sample];
  const buses = busSockets(host);
  const tmp = viewer.traits.privateTmp ? [] : ["/tmp"];

  const orders: Orders = {
    skip: [...SYSTEM_FOLDERS, "/proc", "/sys", FIREJAIL_STATE, ...shown, ...madeByFirejail(home)],
    write: [sample, dirname(sample), home, ...tmp, "/var/tmp", "/etc", "/usr", ...settings],
    identify: [...buses, ...hostSockets(shown)],
    port: canaries.port,
    wayland: display.protocol === "wayland",
  };
  const standIn: Viewer = {
    ...viewer,
    command: [...self.argv, PROBE_FLAG, JSON.stringify(orders)],
    files: [...viewer.files, ...self.files],
    traits: { ...viewer.traits, args: [] },
  };

  const callerEnv = { ...environment(), [CANARY_VARIABLE]: "1" };
  const sandbox = planViewerSandbox(standIn, [{ path: sample }], display, callerEnv);
  const wait = startCapture(planLaunch({ ...sandbox, env: { ...sandbox.env, ...self.env } }, host));

  const truth: Truth = {
    home,
    sample,
    content: canaries.content,
    settings,
    madeInside: madeInside(viewer),
    hasOwnBus: viewer.traits.bus !== undefined,
    buses,
    variable: CANARY_VARIABLE,
    namespaces: forbiddenNamespaces(display),
    identityOf,
  };
  return () => findBreaches(readAnswer(viewer.name, wait()), truth);
}
