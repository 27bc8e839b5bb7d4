// How a probe's findings break each promise.

import { dirname } from "@std/path/posix";
import { quote } from "../failure.ts";
import { isWithin } from "../linux/files.ts";
import type { Findings, Sighting } from "./probe.ts";
import type { PromiseId } from "./promises.ts";
import { describePowers } from "./wayland.ts";

/** One way in which a promise is broken. */
export interface Breach {
  id: PromiseId;
  detail: string;
  /** Set if the detail tells only why the promise cannot be tested. */
  isUntested?: boolean;
}

/** What is known outside the sandbox, to hold the findings against. */
export interface Truth {
  home: string;
  sample: string;
  content: string;
  /** The settings, fonts and themes that the viewer is meant to see. */
  settings: readonly string[];
  /** How the paths end of the files that are made for it inside. */
  madeInside: readonly string[];
  /** Whether a session bus is started for it inside. */
  hasOwnBus: boolean;
  /** The sockets of the buses, as the host and as firejail name them. */
  buses: readonly string[];
  /** The variable that was set outside. */
  variable: string;
  namespaces: Findings["namespaces"];
  /** The identity of what a path leads to outside. */
  identityOf(path: string): string | undefined;
}

/** The devices that any sandbox may have. */
export const HARMLESS_DEVICES =
  /^\/dev\/(null|zero|full|u?random|tty|ptmx|pts|dri|snd|kfd|nvidia[^/]*|ntsync)(\/|$)/;

/**
 * Loopback, and the dead device that the kernel puts in each namespace for each loaded tunnel
 * module.
 */
export const HARMLESS_INTERFACES = /^(lo|(sit|tunl|gre|gretap|erspan|ip6?_?(tnl|gre|vti))0)$/;

/** An empty set of capabilities, in /proc/self/status. */
export const NO_CAPABILITIES = /^0+$/;

/** What `Seccomp` is there for a process with a filter. */
export const SECCOMP_FILTER_MODE = "2";

/** Whether a file or socket was made inside on purpose, and nothing of the host's lies in its place. */
function isMadeInside(
  { path, identity }: Sighting,
  { busAddress }: Findings,
  truth: Truth,
): boolean {
  if (identity === truth.identityOf(path) || truth.buses.includes(path)) return false;

  const isOwnBus = truth.hasOwnBus && busAddress?.startsWith(`unix:path=${path},`);
  return isOwnBus || truth.madeInside.some((ending) => path.endsWith(ending));
}

/** The sightings that are the host's own files, without those inside a folder that is one too. */
function leaks(findings: Findings, truth: Truth): Sighting[] {
  const found: Sighting[] = [];
  for (const sighting of findings.seen) {
    if (isMadeInside(sighting, findings, truth)) continue;

    const { path, kind, identity } = sighting;
    // Firejail makes the folders that lead to a granted file, and never a file of any other kind.
    const isReal = kind !== "directory" || (identity === truth.identityOf(path) && path !== "/dev");
    const isInner = found.some((outer) => isWithin(path, outer.path));
    if (isReal && !isInner && !HARMLESS_DEVICES.test(path)) found.push(sighting);
  }
  return found;
}

function promiseOf({ path, kind }: Sighting, { sample, home, buses }: Truth): PromiseId {
  if (kind === "socket") return buses.includes(path) ? "dbus" : "sockets";
  if (isWithin(path, "/dev") && !isWithin(path, "/dev/shm")) return "devices";
  if (isWithin(path, dirname(sample))) return "siblings";
  return isWithin(path, home) || isWithin(home, path) ? "home" : "folders";
}

function sharesNamespace(kind: string, findings: Findings, truth: Truth): boolean {
  return findings.namespaces[kind] === truth.namespaces[kind];
}

function* accessBreaches(findings: Findings, truth: Truth): Generator<Breach> {
  const { sample, content, settings } = truth;
  if (findings.content !== content) yield { id: "file", detail: `cannot read ${quote(sample)}` };

  for (const path of findings.writable) {
    const isShownOnPurpose = path === sample || settings.includes(path);
    yield { id: isShownOnPurpose ? "read-only" : "save-as", detail: `can write to ${quote(path)}` };
  }
}

function* sightBreaches(findings: Findings, truth: Truth): Generator<Breach> {
  const leaked = leaks(findings, truth);
  for (const leak of leaked) {
    const detail = `sees ${quote(leak.path)}`;
    yield { id: promiseOf(leak, truth), detail };
    if (isWithin(dirname(truth.sample), leak.path)) yield { id: "siblings", detail };
  }

  if (findings.seenMore && leaked.length === 0) {
    yield { id: "folders", detail: "sees more folders than can be listed" };
  }
}

function* socketBreaches(findings: Findings, truth: Truth): Generator<Breach> {
  for (const sighting of findings.identified) {
    const { path, kind, identity } = sighting;
    const isReal = identity === truth.identityOf(path) || truth.buses.includes(path);
    if (kind === "socket" && isReal) {
      yield { id: promiseOf(sighting, truth), detail: `sees ${quote(path)}` };
    }
  }
}

function* networkBreaches(findings: Findings, truth: Truth): Generator<Breach> {
  const id = "network";
  if (findings.connected) yield { id, detail: "connects to a server on loopback" };

  if (sharesNamespace("net", findings, truth)) {
    yield { id, detail: "shares the host's network, with its abstract sockets" };
    return;
  }
  for (const name of findings.interfaces) {
    if (!HARMLESS_INTERFACES.test(name)) yield { id, detail: `has ${name}` };
  }
}

function* processBreaches(findings: Findings, truth: Truth): Generator<Breach> {
  if (sharesNamespace("pid", findings, truth)) {
    yield { id: "processes", detail: "shares the host's processes" };
  }
  if (sharesNamespace("ipc", findings, truth)) {
    yield { id: "processes", detail: "shares the host's shared memory and message queues" };
  }
  if (findings.variables.includes(truth.variable)) {
    yield { id: "environment", detail: "inherits the caller's variables" };
  }
}

function* privilegeBreaches({ status }: Findings): Generator<Breach> {
  const id = "privileges";
  if (status.NoNewPrivs !== "1") yield { id, detail: "can run setuid programs" };
  if (!NO_CAPABILITIES.test(status.CapBnd)) yield { id, detail: "keeps capabilities" };
  if (status.Seccomp !== SECCOMP_FILTER_MODE) yield { id, detail: "has no system call filter" };
}

/** Each way in which a promise is broken. */
export function findBreaches(findings: Findings, truth: Truth): Breach[] {
  return [
    ...accessBreaches(findings, truth),
    ...sightBreaches(findings, truth),
    ...socketBreaches(findings, truth),
    ...networkBreaches(findings, truth),
    ...processBreaches(findings, truth),
    ...privilegeBreaches(findings),
    ...describePowers(findings.globals).map((detail): Breach => ({ id: "wayland", detail })),
  ];
}
