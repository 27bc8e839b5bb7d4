// The ways to a compositor that go around a security context. A stock profile leaves most of them
// open.

import { basename, dirname } from "@std/path/posix";
import type { Host } from "../firejail/host.ts";
import { readDir, readLink, realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { boundSockets } from "../linux/socket.ts";
import { identity, stat } from "../linux/stat.ts";
import { waylandSocket } from "../shared/display/display.ts";

/**
 * Wayland sockets, and the control sockets of sway, Hyprland, niri and Wayfire, which run any
 * command.
 */
const COMPOSITOR_NAME = /^(?:wayland-.*|sway-ipc\..*|hypr|niri\..*\.sock|wayfire-.*\.socket)$/;
const HYPRLAND_FOLDER = "hypr";
const CONTROL_VARIABLES = ["SWAYSOCK", "NIRI_SOCKET", "WAYFIRE_SOCKET"];

/**
 * A compositor listens here on behalf of Xwayland. Whether a sandbox gets X11 is for its profile to
 * say.
 */
const X11_FOLDER = "/tmp/.X11-unix";

/** The running compositor of the session. */
export interface Compositor {
  /** The real path of its Wayland socket. */
  socket: string;
  pid: number;
}

/** The sockets that a process listens on. None, where the kernel hides its descriptors. */
function socketsOf(pid: number): string[] {
  const folder = `/proc/${pid}/fd`;
  const numbers = attempt(() => readDir(folder)) ?? [];
  const held = new Set(numbers.map((number) => attempt(() => readLink(`${folder}/${number}`))));

  return boundSockets()
    .filter(({ inode }) => held.has(`socket:[${inode}]`))
    .map(({ path }) => path);
}

function entriesOf(folder: string): string[] {
  return attempt(() => readDir(folder))?.map((name) => `${folder}/${name}`) ?? [];
}

/** Those of `candidates` that are further names of `sockets`. */
function hardLinksOf(sockets: readonly string[], candidates: readonly string[]): string[] {
  const files = sockets.flatMap((path) => attempt(() => stat(path)) ?? []);
  const linked = files.filter(({ kind, links }) => kind === "socket" && links > 1).map(identity);
  if (linked.length === 0) return [];

  return candidates.filter((path) => {
    const file = attempt(() => stat(path));
    return file && linked.includes(identity(file));
  });
}

function isWayIn(path: string): boolean {
  const isSocketOrFolderOfThem = stat(path)?.kind === "socket" ||
    basename(path) === HYPRLAND_FOLDER;
  return isSocketOrFolderOfThem && dirname(path) !== X11_FOLDER;
}

/** The real paths of the sockets of this session's compositor, and of the user's other ones. */
export function compositorSockets(
  compositor: Compositor | undefined,
  env: Readonly<Record<string, string>>,
  host: Host,
): string[] {
  const folders = new Set([
    host.runtimeDir,
    env.XDG_RUNTIME_DIR,
    compositor && dirname(compositor.socket),
  ]);
  const entries = [...folders].flatMap((folder) => folder ? entriesOf(folder) : []);

  const found = [
    ...entries.filter((path) => COMPOSITOR_NAME.test(basename(path))),
    ...CONTROL_VARIABLES.flatMap((name) => env[name] || []),
  ];
  if (env.WAYLAND_DISPLAY) found.push(waylandSocket(env.WAYLAND_DISPLAY, env, host));
  if (compositor) found.push(compositor.socket, ...socketsOf(compositor.pid));
  found.push(...hardLinksOf(found, entries));

  const existing = found.flatMap((path) => attempt(() => realPath(path)) ?? []);
  return [...new Set(existing)].filter(isWayIn);
}
