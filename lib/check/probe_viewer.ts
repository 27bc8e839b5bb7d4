// Runs the probe in a viewer's place, in the very sandbox that firedoor-open would build for it.

import { dirname } from "@std/path/posix";
import {
  FIREJAIL_BUSES,
  FIREJAIL_HOME_FILES,
  FIREJAIL_STATE,
  SYSTEM_FOLDERS,
} from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { environment } from "../linux/self.ts";
import { boundSockets } from "../linux/socket.ts";
import { identity, stat } from "../linux/stat.ts";
import { planViewerSandbox } from "../open/plan.ts";
import type { Viewer } from "../open/viewer.ts";
import type { Display } from "../shared/display/display.ts";
import { insideDir, ownCommand } from "../shared/installation/location.ts";
import type { Rule } from "../shared/rules/rule.ts";
import { type Breach, findBreaches, type Truth } from "./breaches.ts";
import { type Canaries, CANARY_VARIABLE } from "./canaries.ts";
import { DoorTrial } from "./doors/trial.ts";
import { type Findings, type Orders, ownNamespaces, PROBE_FLAG } from "./probe.ts";
import { runProbe } from "./run_probe.ts";
import { madeInside, shippedSettings } from "./shown_on_purpose.ts";

/** The machine that is checked, and the rules of `--allow`. */
export interface Setting {
  host: Host;
  display: Display;
  rules: readonly Rule[];
}

/** What is the same for each viewer of a check. */
export interface Surroundings extends Setting {
  canaries: Canaries;
  /** All viewers' saves take one way to Downloads, so one probe sends files there. */
  once: { hasDelivered: boolean };
}

const PATH_IN_BUS_ADDRESS = /(?<=path=)[^,;]+/g;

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

/** Runs a viewer's sandbox with `sample`, and gives each way in which it breaks a promise. */
export async function probeSandbox(
  viewer: Viewer,
  sample: string,
  surroundings: Surroundings,
): Promise<Breach[]> {
  const { host, display, canaries, rules } = surroundings;
  using doors = rules.length > 0 ? new DoorTrial(viewer, sample, surroundings) : undefined;

  const { home } = host.user;
  const self = ownCommand();
  const settings = shippedSettings(viewer.profile, host);
  const ownFiles = [...self.files, insideDir()];
  const shown = [
    ...settings,
    ...viewer.files,
    ...display.read,
    ...ownFiles,
    ...doors?.shown ?? [],
    sample,
  ];
  const buses = busSockets(host);
  const tmp = viewer.traits.privateTmp ? [] : ["/tmp"];

  const orders: Orders = {
    skip: [...SYSTEM_FOLDERS, "/proc", "/sys", FIREJAIL_STATE, ...shown, ...madeByFirejail(home)],
    write: [sample, dirname(sample), home, ...tmp, "/var/tmp", "/etc", "/usr", ...settings],
    identify: [...buses, ...hostSockets(shown)],
    port: canaries.port,
    wayland: display.protocol === "wayland",
    doors: doors?.orders,
  };
  const standIn: Viewer = {
    ...viewer,
    command: [...self.argv, PROBE_FLAG, JSON.stringify(orders)],
    files: [...viewer.files, ...self.files],
    traits: { ...viewer.traits, args: [] },
  };

  const callerEnv = { ...environment(), [CANARY_VARIABLE]: "1" };
  const planned = planViewerSandbox(standIn, [{ path: sample }], display, callerEnv);
  const sandbox = { ...planned, env: { ...planned.env, ...self.env } };
  const findings = await (doors?.run(sandbox) ?? runProbe(viewer.name, { sandbox }, host));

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
  return [...findBreaches(findings, truth), ...doors?.findBreaches(findings) ?? []];
}
