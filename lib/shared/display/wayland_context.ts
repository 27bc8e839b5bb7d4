// A Wayland socket for one sandbox. The compositor knows that whoever comes through it is confined,
// and withholds screen capture and the like. It listens for as long as a pipe is open, and firejail
// holds that pipe, so no process of ours has to stay. The socket's name may be left behind, and
// then goes when the next one is made.

import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { type Descriptor, pipe } from "../../linux/descriptor.ts";
import { ensureDir, readDir, remove, rename, uniqueName } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { isAbandoned, listen } from "../../linux/socket.ts";
import { isPrivate } from "../staging/stage.ts";
import type { WaylandClient } from "./wayland_client.ts";

/** A security context. Dispose of it once its sandbox has ended. */
export interface WaylandContext extends Disposable {
  socket: string;
  /** New connections are taken while any process has this open. */
  lifeline: Descriptor;
}

/** Starts the name of a socket that does not listen yet, and so looks abandoned. */
const UNFINISHED = ".";

const UNFIT_FOR_APP_ID = /[^\w-]/g;

/** The folders for the sockets, the preferred first. */
export function contextRoots({ runtimeDir, user }: Host): string[] {
  const inTmp = `/tmp/firedoor-wayland-${user.uid}`;
  return runtimeDir ? [`${runtimeDir}/firedoor/wayland`, inTmp] : [inTmp];
}

function sweep(root: string): void {
  for (const name of readDir(root)) {
    const path = `${root}/${name}`;
    if (!name.startsWith(UNFINISHED) && isAbandoned(path)) attempt(() => remove(path));
  }
}

/**
 * Makes a context for the program called `name`, with its socket in `root`. The compositor must
 * offer contexts.
 */
export function makeContext(
  compositor: WaylandClient,
  name: string,
  root: string,
  host: Host,
): WaylandContext {
  ensureDir(root);
  if (!isPrivate(root, host)) {
    throw new Failure(`cannot make a Wayland socket: ${quote(root)} is not yours alone`);
  }
  sweep(root);

  using cleanup = new DisposableStack();
  const instanceId = uniqueName();
  const socket = `${root}/${instanceId}`;
  using listener = listen(`${root}/${UNFINISHED}${instanceId}`);
  rename(listener.name, socket);
  cleanup.defer(() => attempt(() => remove(socket)));

  const ends = pipe();
  using closeSignal = ends.reader;
  const lifeline = cleanup.use(ends.writer);
  // Under an installed program's own id, a compositor might grant what it grants to that program.
  const appId = `firedoor.${name.replace(UNFIT_FOR_APP_ID, "_")}`;
  compositor.createContext({ listener, closeSignal, appId, instanceId });

  const made = cleanup.move();
  return { socket, lifeline, [Symbol.dispose]: () => made.dispose() };
}
