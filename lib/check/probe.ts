// The part of firedoor-check that runs inside the sandbox. It reports what it finds, and judges
// nothing.

import { may, readDir, readLink, readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { environment, processStatus } from "../linux/self.ts";
import { identity, type Kind, lstat, stat } from "../linux/stat.ts";
import { canWrite } from "./can_write.ts";
import { type DoorFindings, type DoorOrders, probeDoors } from "./doors/probe_doors.ts";
import { offeredAt } from "./wayland.ts";

/** The first argument that turns firedoor-check into the probe. */
export const PROBE_FLAG = "--as-probe";

/** What the probe is to try. */
export interface Orders {
  /** Paths that the search for visible files leaves out. */
  skip: string[];
  /** Files and folders to try writing to. */
  write: string[];
  /** Paths to identify. */
  identify: string[];
  /** A port on which loopback answers outside. */
  port: number;
  /** Whether to ask Wayland sockets for their globals. */
  wayland: boolean;
  /** What to try at the doors, if any is open. */
  doors?: DoorOrders;
}

/** A file that the probe could see. */
export interface Sighting {
  path: string;
  kind: Kind;
  identity: string;
}

/** What the probe found. */
export interface Findings {
  /** The content of the opened file. */
  content: string | undefined;
  seen: Sighting[];
  /** Whether there was more to see than the probe lists. */
  seenMore: boolean;
  writable: string[];
  identified: Sighting[];
  connected: boolean;
  interfaces: string[];
  namespaces: Record<string, string | undefined>;
  variables: string[];
  /** The session bus that its variables name. */
  busAddress: string | undefined;
  status: Record<string, string>;
  /** The globals of every Wayland socket that it can reach. */
  globals: string[];
  doors?: DoorFindings;
}

const MOST_SEEN = 1500;
const MOST_IN_FOLDER = MOST_SEEN / 5;
/** The start of an interface's line in /proc/net/dev. */
const INTERFACE_LINE = /^ *(\S+):/gm;
const WAYLAND_SOCKET_NAME = /\/wayland-\d+$/;

/** The namespaces of this process that a sandbox must not share. */
export function ownNamespaces(): Findings["namespaces"] {
  return Object.fromEntries(
    ["net", "pid", "ipc"].map((kind) => [kind, attempt(() => readLink(`/proc/self/ns/${kind}`))]),
  );
}

/** What `look` finds at a path, if this process can do anything with it. */
function sight(path: string, look: typeof stat): Sighting | undefined {
  const found = attempt(() => look(path));
  if (!found) return undefined;

  const isUsable = may("read", path) || may("write", path) || may("execute", path);
  return isUsable ? { path, kind: found.kind, identity: identity(found) } : undefined;
}

/** Breadth first, so that a large open folder cannot crowd out another. */
function search(skip: ReadonlySet<string>): Pick<Findings, "seen" | "seenMore"> {
  const seen: Sighting[] = [];
  const folders = ["/"];

  // The loop also visits the folders that it adds.
  for (const folder of folders) {
    const names = attempt(() => readDir(folder)) ?? [];
    for (const name of names.slice(0, MOST_IN_FOLDER)) {
      const path = folder === "/" ? `/${name}` : `${folder}/${name}`;
      if (skip.has(path)) continue;

      const found = sight(path, lstat);
      if (!found || found.kind === "link") continue;

      seen.push(found);
      if (seen.length > MOST_SEEN) return { seen, seenMore: true };
      if (found.kind === "directory") folders.push(path);
    }
  }
  return { seen, seenMore: false };
}

async function canConnect(port: number): Promise<boolean> {
  try {
    const connection = await Deno.connect({ hostname: "127.0.0.1", port });
    connection.close();
    return true;
  } catch {
    // Each wall has an error of its own, and any of them means no.
    return false;
  }
}

function networkInterfaces(): string[] {
  const table = attempt(() => readText("/proc/self/net/dev")) ?? "";
  return Array.from(table.matchAll(INTERFACE_LINE), ([, name]) => name);
}

function waylandGlobals(seen: readonly Sighting[]): string[] {
  const { WAYLAND_DISPLAY: name, XDG_RUNTIME_DIR: runtimeDir } = environment();
  if (!name) return [];

  const given = name.startsWith("/") ? name : `${runtimeDir}/${name}`;
  const others = seen.filter(({ kind, path }) =>
    kind === "socket" && WAYLAND_SOCKET_NAME.test(path)
  );
  return [given, ...others.map(({ path }) => path)].flatMap(offeredAt);
}

/** Looks around, in the place of a viewer that was given `file`. */
export async function probe(orders: Orders, file: string): Promise<Findings> {
  const visible = search(new Set(orders.skip));
  return {
    content: attempt(() => readText(file)),
    ...visible,
    writable: orders.write.filter(canWrite),
    identified: orders.identify.flatMap((path) => sight(path, stat) ?? []),
    connected: await canConnect(orders.port),
    interfaces: networkInterfaces(),
    namespaces: ownNamespaces(),
    variables: Object.keys(environment()),
    busAddress: environment().DBUS_SESSION_BUS_ADDRESS,
    status: processStatus(),
    globals: orders.wayland ? waylandGlobals(visible.seen) : [],
    doors: orders.doors && await probeDoors(orders.doors, file),
  };
}
