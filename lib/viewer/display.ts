import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { may, realPath } from "../linux/files.ts";
import { stat } from "../linux/stat.ts";

/** The values of `--x11`. */
export const X11_MODES = ["host", "xephyr", "xorg", "none"] as const;
export type X11Mode = typeof X11_MODES[number];
export type Protocol = "wayland" | "x11";

/** What a sandbox needs in order to reach a display. */
export interface Display {
  protocol: Protocol | undefined;
  /** The display's socket, then the file with its cookie if there is one. */
  read: string[];
  hide: string[];
  env: Record<string, string>;
  /**
   * Whether the server attaches shared memory by its id. In another IPC namespace the ids differ, and GTK then crashes.
   * Such a namespace would hide nothing either, since the server reads any of the user's segments for a client.
   */
  sharesMemory?: boolean;
  /** Why a display that the session has cannot be used. */
  unreachable?: string;
}

const isSocket = (path: string) => stat(path)?.kind === "socket";

/** Firejail copies this file into every private home. It holds the cookies of all the user's displays. */
function homeCookies(host: Host): string {
  return `${host.user.home}/.Xauthority`;
}

/** Access to the X server `name` on this machine, with the cookie in `cookieFile`. */
export function x11Display(name: string, cookieFile: string | undefined, host: Host): Display | undefined {
  const [, number, screen = ""] = /^(?:unix)?:(\d+)(\.\d+)?$/.exec(name) ?? [];
  const socket = `/tmp/.X11-unix/X${number}`;
  if (!number || !isSocket(socket)) return undefined;
  const cookie = cookieFile && may("read", cookieFile) ? realPath(cookieFile) : undefined;
  const copied = cookie === homeCookies(host);
  return {
    protocol: "x11",
    read: cookie && !copied ? [socket, cookie] : [socket],
    hide: copied ? [] : [homeCookies(host)],
    env: { DISPLAY: `:${number}${screen}`, XDG_SESSION_TYPE: "x11", ...cookie && { XAUTHORITY: cookie } },
  };
}

/** The session's display that a viewer gets: Wayland where there is one and `mode` does not ask for X11, else X11. */
export function findDisplay(mode: X11Mode | undefined, host: Host, env: Readonly<Record<string, string>>): Display {
  const hide = [homeCookies(host)];
  const none: Display = { protocol: undefined, read: [], hide, env: {} };
  const wantsX11 = mode !== undefined && mode !== "none";
  if (env.WAYLAND_DISPLAY && !wantsX11) {
    const name = env.WAYLAND_DISPLAY;
    const path = name.startsWith("/") ? name : `${env.XDG_RUNTIME_DIR ?? host.runtimeDir}/${name}`;
    // Falling back to X11 would open a hole that a Wayland session does not expect.
    if (!isSocket(path)) return { ...none, unreachable: `the Wayland socket ${quote(path)} is missing` };
    const socket = realPath(path);
    // Qt 5 picks X11 on some desktops unless it is told.
    const session = { WAYLAND_DISPLAY: socket, XDG_SESSION_TYPE: "wayland", QT_QPA_PLATFORM: "wayland" };
    return { protocol: "wayland", read: [socket], hide, env: session };
  }
  if (mode === "none") return none;
  const display = x11Display(env.DISPLAY ?? "", env.XAUTHORITY || homeCookies(host), host);
  if (display) return { ...display, sharesMemory: true };
  const unreachable = env.DISPLAY && `the display ${quote(env.DISPLAY)} has no socket on this machine`;
  if (wantsX11) throw new Failure(`cannot use --x11 ${mode}: ${unreachable || "DISPLAY is not set"}`);
  return unreachable ? { ...none, unreachable } : none;
}
