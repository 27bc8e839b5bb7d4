// The part of firedoor-check that runs inside the sandbox. It reports what it finds, and judges nothing.

import { O, open } from "../linux/descriptor.ts";
import { may, readDir, readLink, readText, remove, uniqueName } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { environment, processStatus } from "../linux/self.ts";
import { identity, type Kind, lstat, stat } from "../linux/stat.ts";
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
  status: Record<string, string>;
  /** The globals of every Wayland socket that it can reach. */
  globals: string[];
}

const MOST_SEEN = 1500;
const WAYLAND_SOCKET_NAME = /\/wayland-\d+$/;

/** The namespaces of this process that a sandbox must not share. */
export function ownNamespaces(): Findings["namespaces"] {
  return Object.fromEntries(
    ["net", "pid", "ipc"].map((kind) => [kind, attempt(() => readLink(`/proc/self/ns/${kind}`))]),
  );
}

function sight(path: string, look: typeof stat): Sighting[] {
  const found = attempt(() => look(path));
  const usable = found && (may("read", path) || may("write", path) || may("execute", path));
  return usable ? [{ path, kind: found.kind, identity: identity(found) }] : [];
}

/** Breadth first, so that a large open folder cannot crowd out another. */
function search(skip: ReadonlySet<string>): Pick<Findings, "seen" | "seenMore"> {
  const seen: Sighting[] = [];
  const folders = [""];
  for (const folder of folders) {
    for (const name of attempt(() => readDir(folder || "/"))?.slice(0, MOST_SEEN / 5) ?? []) {
      const path = `${folder}/${name}`;
      const [found] = skip.has(path) ? [] : sight(path, lstat);
      if (!found || found.kind === "link") continue;
      if (seen.push(found) > MOST_SEEN) return { seen, seenMore: true };
      if (found.kind === "directory") folders.push(path);
    }
  }
  return { seen, seenMore: false };
}

function canWrite(path: string): boolean {
  const isFolder = stat(path)?.kind === "directory";
  const target = isFolder ? `${path}/.firedoor-probe-${uniqueName()}` : path;
  using file = attempt(() =>
    open(target, O.WRONLY | O.NONBLOCK | (isFolder ? O.CREAT | O.EXCL : 0))
  );
  if (file && isFolder) remove(target);
  return file !== undefined;
}

async function canConnect(port: number): Promise<boolean> {
  try {
    (await Deno.connect({ hostname: "127.0.0.1", port })).close();
    return true;
  } catch {
    // Each wall has an error of its own, and any of them means no.
    return false;
  }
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
    identified: orders.identify.flatMap((path) => sight(path, stat)),
    connected: await canConnect(orders.port),
    interfaces: Array.from(
      attempt(() => readText("/proc/self/net/dev"))?.matchAll(/^ *(\S+):/gm) ?? [],
      (m) => m[1],
    ),
    namespaces: ownNamespaces(),
    variables: Object.keys(environment()),
    status: processStatus(),
    globals: orders.wayland ? waylandGlobals(visible.seen) : [],
  };
}
