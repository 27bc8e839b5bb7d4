// X11 for a sandbox on Wayland. The session's Xwayland would show it every other X11 program's
// windows and keys, so it gets another. That one parses what the viewer sends, and so runs in a
// second sandbox, which has the Wayland socket and none of the user's files. The viewer's sandbox
// has the X socket, and no Wayland.

import { Failure, NOT_FOUND, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { spawnLaunch } from "../../firejail/launch.ts";
import { planLaunch } from "../../firejail/plan.ts";
import type { Sandbox } from "../../firejail/sandbox.ts";
import { type Descriptor, pipe } from "../../linux/descriptor.ts";
import { chmod, ensureDir, remove } from "../../linux/files.ts";
import { findProgram } from "../../linux/find_program.ts";
import { attempt } from "../../linux/libc.ts";
import { listen } from "../../linux/socket.ts";
import { lstat } from "../../linux/stat.ts";
import { insideDir } from "../installation/location.ts";
import { type Display, X11_SOCKETS, x11Display } from "./display.ts";
import { complaintIn, openLog, writeCookie } from "./x_server_files.ts";

/** The run that the server belongs to. */
export interface XwaylandOptions {
  /** A private folder, for the cookie and the log. */
  folder: string;
  host: Host;
  /** Ends the server, once the viewer has ended. */
  cleanup: AsyncDisposableStack;
}

/** Other X servers count up from 0. A number plus 6000 has to be a TCP port, even if unused. */
const DISPLAY_NUMBERS = { first: 10_000, count: 40_000 };
const OPEN_TO_ALL_USERS = 0o1777;

/** Whether a program that speaks only X11 can be run on Wayland. */
export function hasXwayland(): boolean {
  return findProgram("Xwayland") !== undefined;
}

/** X11 clients seek a socket in no other folder than the one that all servers share. */
function listenAsXServer(): { number: number; listener: Descriptor } {
  if (!lstat(X11_SOCKETS)) {
    ensureDir(X11_SOCKETS);
    chmod(X11_SOCKETS, OPEN_TO_ALL_USERS);
  }

  while (true) {
    const number = DISPLAY_NUMBERS.first + Math.floor(Math.random() * DISPLAY_NUMBERS.count);
    const socket = `${X11_SOCKETS}/X${number}`;
    if (!lstat(socket)) return { number, listener: listen(socket) };
  }
}

function planServer(wayland: Display, x11: Display, listener: Descriptor): Sandbox {
  const xwayland = findProgram("Xwayland");
  if (!xwayland) {
    throw new Failure("cannot start an X server: Xwayland is not installed", NOT_FOUND);
  }

  return {
    command: [`${insideDir()}/x-server`, xwayland, `${listener.fd}`],
    read: [insideDir(), ...wayland.read, ...x11.read],
    hide: wayland.hide,
    env: { ...wayland.env, ...x11.env },
    // Xwayland compiles its keymap there.
    privateTmp: true,
    descriptors: [listener.fd],
  };
}

/** Starts an X server in a window on `wayland`, and gives the display that it serves. */
export function ownXwayland(wayland: Display, { folder, host, cleanup }: XwaylandOptions): Display {
  const listening = listenAsXServer();
  using listener = listening.listener;
  cleanup.defer(() => attempt(() => remove(listener.name)));

  const x11 = x11Display(`:${listening.number}`, writeCookie(folder), host)!;
  const launch = planLaunch(planServer(wayland, x11, listener), host);

  // The server runs until its input ends. The viewer's firejail holds the other end too, so the
  // server goes with the viewer even if this process is killed.
  const input = pipe();
  const output = pipe();
  using log = openLog(folder);
  using answer = output.reader;
  {
    using stdin = input.reader;
    using stdout = output.writer;
    const kept = wayland.lifeline ? [listener, wayland.lifeline] : [listener];
    const server = spawnLaunch(launch, { stdin, stdout, stderr: log }, kept);
    cleanup.defer(async () => void await server.status);
  }
  const lifeline = cleanup.use(input.writer);

  const isReady = answer.read(new Uint8Array(16)).length > 0;
  if (!isReady) {
    throw new Failure(`cannot start an X server: Xwayland says ${quote(complaintIn(log.name))}`);
  }

  // A .local file may include a stock list that whitelists the Wayland socket.
  return { ...x11, hide: [...new Set([...x11.hide, ...wayland.hide, ...wayland.read])], lifeline };
}
