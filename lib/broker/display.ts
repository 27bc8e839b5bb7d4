// The Wayland display of an app or a target: a security context in the place of the socket that
// its profile shows.

import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { ProfileSandbox } from "../firejail/profile_launch.ts";
import { Descriptor } from "../linux/descriptor.ts";
import { realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { environment } from "../linux/self.ts";
import { describeCause, wayTo } from "../shared/sandbox_files/way_in.ts";
import type { Profile } from "../shared/profile_reader/resolve.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import type { FileTree } from "../shared/sandbox_files/file_tree.ts";
import { buildFileTree } from "../shared/sandbox_files/mounts.ts";
import { waylandSocket, whyUnreachable } from "../shared/display/display.ts";
import { WaylandClient } from "../shared/display/wayland_client.ts";
import { contextRoots, makeContext } from "../shared/display/wayland_context.ts";
import { compositorSockets } from "./compositor_sockets.ts";

/** A profile, and the file system that it gives. */
export interface Confinement {
  profile: Profile;
  tree: FileTree;
}

/** What narrowing a display takes. */
export interface Narrowing extends Confinement {
  name: string;
  host: Host;
  /**
   * Takes what has to go once the sandbox has ended. Without it nothing is made, and the plan is
   * only for show.
   */
  cleanup: DisposableStack | undefined;
}

/** Where clients look if `WAYLAND_DISPLAY` is not set. */
const DEFAULT_DISPLAY = "wayland-0";

/** A profile's confinement, once folders have been made in `roots` and in those for sockets. */
export function confinementOf(profile: Profile, roots: readonly string[], host: Host): Confinement {
  const pathsToCome = [...roots, ...contextRoots(host)].map((root) => `${root}/x/x`);
  return { profile, tree: buildFileTree(profile, pathsToCome) };
}

/**
 * The variables without `WAYLAND_SOCKET`. The open connection that it names is kept from every
 * child as well.
 */
export function withoutConnection(env: Readonly<Record<string, string>>): Record<string, string> {
  const { WAYLAND_SOCKET, ...others } = env;
  const fd = Number(WAYLAND_SOCKET);
  const isBeyondStandardStreams = Number.isInteger(fd) && fd > 2;
  if (isBeyondStandardStreams) {
    attempt(() => new Descriptor(fd, "WAYLAND_SOCKET").setInherited(false));
  }
  return others;
}

/** The socket that the program would try under its profile alone. */
function soughtSocket({ profile, host }: Narrowing): string {
  const prefix = "WAYLAND_DISPLAY=";
  const directives = new ActiveDirectives(profile);
  const own = directives.all("env").findLast(({ line }) => line.value.startsWith(prefix));
  const inherited = directives.last("rmenv", "WAYLAND_DISPLAY")
    ? undefined
    : environment().WAYLAND_DISPLAY;

  const name = own?.line.value.slice(prefix.length) ?? inherited;
  return waylandSocket(name || DEFAULT_DISPLAY, environment(), host);
}

function chooseRoot(
  { name, profile, tree, host }: Narrowing,
): { root: string; needsWhitelist: boolean } {
  const obstacles: string[] = [];
  for (const root of contextRoots(host)) {
    const way = wayTo(`${root}/x`, profile, tree);
    if (!("obstacle" in way)) return { root, needsWhitelist: way.needsWhitelist };
    obstacles.push(describeCause(way.obstacle));
  }
  throw new Failure(`cannot give ${quote(name)} a Wayland socket: ${obstacles.join(", and ")}`);
}

/**
 * The sandbox with no way to a compositor but a security context, and the descriptors that firejail
 * must hold.
 */
export function narrowDisplay(
  sandbox: ProfileSandbox,
  narrowing: Narrowing,
): { sandbox: ProfileSandbox; keep: Descriptor[] } {
  const { name, tree, host, cleanup } = narrowing;
  const sought = soughtSocket(narrowing);
  // A profile that hides the display gets none.
  const hasDisplay = tree.follow(sought).sight.what === "real" && !whyUnreachable(sought);
  using client = hasDisplay ? new WaylandClient(sought) : undefined;
  const compositor = client && { socket: realPath(sought), pid: client.serverPid };

  const sockets = compositorSockets(compositor, environment(), host);
  const hiding = (paths: readonly string[]): ProfileSandbox => ({
    ...sandbox,
    inherited: withoutConnection(sandbox.inherited),
    hide: [...sandbox.hide ?? [], ...paths],
  });
  if (!client?.offersContexts) {
    return { sandbox: hiding(sockets.filter((path) => path !== compositor?.socket)), keep: [] };
  }

  const { root, needsWhitelist } = chooseRoot(narrowing);
  const context = cleanup?.use(makeContext(client, name, root, host));
  const socket = context?.socket ?? `${root}/SOCKET`;
  const letIn = needsWhitelist ? [socket] : [];

  return {
    sandbox: {
      ...hiding(sockets),
      env: { ...sandbox.env, WAYLAND_DISPLAY: socket },
      letIn: [...sandbox.letIn ?? [], ...letIn],
      // It could otherwise put a socket of its own in the place of another sandbox's.
      readOnly: [...sandbox.readOnly ?? [], root],
    },
    keep: context ? [context.lifeline] : [],
  };
}
