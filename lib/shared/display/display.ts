import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { may, realPath } from "../../linux/files.ts";
import { isAbandoned } from "../../linux/socket.ts";
import { stat } from "../../linux/stat.ts";

/** The values of `--x11`. */
export const X11_MODES = ["host", "xephyr", "xorg", "none", "xwayland"] as const;

/** How much of X11 a sandbox gets. */
export type X11Mode = typeof X11_MODES[number];

/** What a display speaks. */
export type Protocol = "wayland" | "x11";

/** What a sandbox needs in order to reach a display. */
export interface Display {
  protocol: Protocol | undefined;
  /** The display's socket, then the file with its cookie if there is one. */
  read: string[];
  hide: string[];
  env: Record<string, string>;
  /**
   * Whether the server attaches shared memory by its id. In another IPC namespace the ids differ,
   * and GTK then crashes. Such a namespace would hide nothing either, since the server reads any of
   * the user's segments for a client.
   */
  sharesMemory?: boolean;
  /** What firejail has to hold open, for the display to last. */
  lifeline?: Descriptor;
  /** Why a display that the session has cannot be used. */
  unreachable?: string;
}

/** The folder of all X servers' sockets. */
export const X11_SOCKETS = "/tmp/.X11-unix";

/** `:NUMBER` or `:NUMBER.SCREEN`. */
const LOCAL_X11_NAME = /^(?:unix)?:(\d+)(\.\d+)?$/;

const isSocket = (path: string) => stat(path)?.kind === "socket";

/** Why no display server is behind a socket's path; undefined if one is. */
export function whyUnreachable(socket: string): string | undefined {
  if (!isSocket(socket)) return "is missing";
  if (!may("write", socket)) return "is closed to you";
  return isAbandoned(socket) ? "has no server behind it" : undefined;
}

/** The path that a value of `WAYLAND_DISPLAY` stands for. */
export function waylandSocket(
  name: string,
  env: Readonly<Record<string, string>>,
  host: Host,
): string {
  if (name.startsWith("/")) return name;

  const runtimeDir = env.XDG_RUNTIME_DIR || `/run/user/${host.user.uid}`;
  return `${runtimeDir}/${name}`;
}

/** Firejail copies this file into every private home. It has the cookies of all the displays. */
function homeCookies(host: Host): string {
  return `${host.user.home}/.Xauthority`;
}

/** Access to the X server `name` on this machine, with the cookie in `cookieFile`. */
export function x11Display(
  name: string,
  cookieFile: string | undefined,
  host: Host,
): Display | undefined {
  const [, number, screen = ""] = LOCAL_X11_NAME.exec(name) ?? [];
  const socket = `${X11_SOCKETS}/X${number}`;
  if (!number || !isSocket(socket)) return undefined;

  const cookie = cookieFile && may("read", cookieFile) ? realPath(cookieFile) : undefined;
  const env: Record<string, string> = { DISPLAY: `:${number}${screen}`, XDG_SESSION_TYPE: "x11" };
  if (cookie) env.XAUTHORITY = cookie;

  const isCopiedByFirejail = cookie === homeCookies(host);
  if (isCopiedByFirejail) return { protocol: "x11", read: [socket], hide: [], env };

  const read = cookie ? [socket, cookie] : [socket];
  return { protocol: "x11", read, hide: [homeCookies(host)], env };
}

/**
 * The session's display that a viewer gets: Wayland where there is one and `mode` does not ask for
 * X11, else X11.
 */
export function findDisplay(
  mode: X11Mode | undefined,
  host: Host,
  env: Readonly<Record<string, string>>,
): Display {
  if (mode === "xwayland") return waylandForX11(host, env);

  const wantsX11 = mode !== undefined && mode !== "none";
  // Even if it is unreachable: X11 would open a hole that a Wayland session does not expect.
  if (env.WAYLAND_DISPLAY && !wantsX11) return sessionWayland(host, env);
  if (mode === "none") return noDisplay(host);

  const display = sessionX11(host, env);
  if (wantsX11 && !display.protocol) {
    throw new Failure(`cannot use --x11 ${mode}: ${display.unreachable ?? "DISPLAY is not set"}`);
  }
  return display;
}

function noDisplay(host: Host): Display {
  return { protocol: undefined, read: [], hide: [homeCookies(host)], env: {} };
}

function sessionWayland(host: Host, env: Readonly<Record<string, string>>): Display {
  const path = waylandSocket(env.WAYLAND_DISPLAY, env, host);
  const why = whyUnreachable(path);
  if (why) return { ...noDisplay(host), unreachable: `the Wayland socket ${quote(path)} ${why}` };

  const socket = realPath(path);
  return {
    protocol: "wayland",
    read: [socket],
    hide: [homeCookies(host)],
    // Qt 5 picks X11 on some desktops unless it is told.
    env: { WAYLAND_DISPLAY: socket, XDG_SESSION_TYPE: "wayland", QT_QPA_PLATFORM: "wayland" },
  };
}

/** The viewer will speak X11, to a server that `ownXwayland` puts on top of this. */
function waylandForX11(host: Host, env: Readonly<Record<string, string>>): Display {
  const display = env.WAYLAND_DISPLAY ? sessionWayland(host, env) : noDisplay(host);
  if (display.protocol) return { ...display, protocol: "x11" };

  const why = display.unreachable ?? "WAYLAND_DISPLAY is not set; on X11, use --x11 xephyr";
  throw new Failure(`cannot use --x11 xwayland: ${why}`);
}

function sessionX11(host: Host, env: Readonly<Record<string, string>>): Display {
  if (!env.DISPLAY) return noDisplay(host);

  const display = x11Display(env.DISPLAY, env.XAUTHORITY || homeCookies(host), host);
  const why = display ? whyUnreachable(display.read[0]) : "has no socket on this machine";
  if (display && !why) return { ...display, sharesMemory: true };

  return { ...noDisplay(host), unreachable: `the display ${quote(env.DISPLAY)} ${why}` };
}
