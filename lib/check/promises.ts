// What firedoor-open promises, and how a probe's findings break each promise.

import { dirname } from "@std/path/posix";
import { quote } from "../failure.ts";
import { isWithin } from "../linux/files.ts";
import type { Findings, Sighting } from "./probe.ts";
import { describePowers } from "./wayland.ts";

/** The promises by id, in the order of the report. */
export const PROMISES = {
  file: "can read the file",
  "read-only": "cannot change the file or its settings",
  "save-as": "cannot save where the work would vanish",
  siblings: "does not see the files beside it",
  home: "does not see the rest of home",
  folders: "does not see /tmp, /mnt, /media or other folders",
  network: "has no network, and cannot be reached from one",
  dbus: "has no D-Bus",
  sockets: "reaches no daemon's socket",
  processes: "sees no other process",
  environment: "gets no private environment variable",
  devices: "has no camera, keyboard or disk device",
  privileges: "cannot gain privileges",
  wayland: "cannot watch or drive the rest of the Wayland desktop",
} as const;
export type PromiseId = keyof typeof PROMISES;

/** What is known outside the sandbox, to hold the findings against. */
export interface Truth {
  home: string;
  sample: string;
  content: string;
  /** The settings, fonts and themes that the viewer is meant to see. */
  settings: readonly string[];
  /** The sockets of the buses, as the host and as firejail name them. */
  buses: readonly string[];
  /** The variable that was set outside. */
  variable: string;
  namespaces: Findings["namespaces"];
  /** The identity of what a path leads to outside. */
  identityOf(path: string): string | undefined;
}

const HARMLESS_DEVICES =
  /^\/dev\/(null|zero|full|u?random|tty|ptmx|pts|dri|snd|kfd|nvidia[^/]*|ntsync)(\/|$)/;

/** The sightings that are the host's own files, without those inside a folder that is one too. */
function leaks({ seen }: Findings, { identityOf }: Truth): Sighting[] {
  const found: Sighting[] = [];
  for (const sighting of seen) {
    const { path, kind, identity } = sighting;
    // Firejail makes the folders that lead to a granted file, and never a file of any other kind.
    const isReal = kind !== "directory" || (identity === identityOf(path) && path !== "/dev");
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

/** Each way in which a promise is broken. */
export function* judge(findings: Findings, truth: Truth): Generator<[PromiseId, string]> {
  const { sample, identityOf } = truth;
  if (findings.content !== truth.content) yield ["file", `cannot read ${quote(sample)}`];
  for (const path of findings.writable) {
    yield [
      path === sample || truth.settings.includes(path) ? "read-only" : "save-as",
      `can write to ${quote(path)}`,
    ];
  }
  const leaked = leaks(findings, truth);
  for (const leak of leaked) {
    yield [promiseOf(leak, truth), `sees ${quote(leak.path)}`];
    if (isWithin(dirname(sample), leak.path)) yield ["siblings", `sees ${quote(leak.path)}`];
  }
  if (findings.seenMore && leaked.length === 0) {
    yield ["folders", "sees more folders than can be listed"];
  }
  for (const sighting of findings.identified) {
    const { path, kind, identity } = sighting;
    const isReal = identity === identityOf(path) || truth.buses.includes(path);
    if (kind === "socket" && isReal) yield [promiseOf(sighting, truth), `sees ${quote(path)}`];
  }
  const shares = (kind: string) => findings.namespaces[kind] === truth.namespaces[kind];
  if (findings.connected) yield ["network", "connects to a server on loopback"];
  if (shares("net")) yield ["network", "shares the host's network, with its abstract sockets"];
  else {
    for (const name of findings.interfaces) {
      // The kernel puts a dead tunnel device in each namespace for each tunnel module that is loaded.
      if (!/^(lo|(sit|tunl|gre|gretap|erspan|ip6?_?(tnl|gre|vti))0)$/.test(name)) {
        yield ["network", `has ${name}`];
      }
    }
  }
  if (shares("pid")) yield ["processes", "shares the host's processes"];
  if (shares("ipc")) yield ["processes", "shares the host's shared memory and message queues"];
  if (findings.variables.includes(truth.variable)) {
    yield ["environment", "inherits the caller's variables"];
  }
  const { NoNewPrivs, CapBnd, Seccomp } = findings.status;
  if (NoNewPrivs !== "1") yield ["privileges", "can run setuid programs"];
  if (!/^0+$/.test(CapBnd)) yield ["privileges", "keeps capabilities"];
  if (Seccomp !== "2") yield ["privileges", "has no system call filter"];
  for (const detail of describePowers(findings.globals)) yield ["wayland", detail];
}
