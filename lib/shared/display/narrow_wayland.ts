import type { Host } from "../../firejail/host.ts";
import { realPath } from "../../linux/files.ts";
import type { Display } from "./display.ts";
import { WaylandClient } from "./wayland_client.ts";
import { contextRoots, makeContext } from "./wayland_context.ts";

/**
 * The session's Wayland display through a security context for the viewer called `name`, which
 * `cleanup` ends. Where the compositor offers none, it is the display as it was.
 */
export function narrowWayland(
  outer: Display,
  name: string,
  host: Host,
  cleanup: Pick<DisposableStack, "use">,
): Display {
  const ownSocket = outer.env.WAYLAND_DISPLAY;
  using compositor = new WaylandClient(ownSocket);
  if (!compositor.offersContexts) return outer;

  const context = cleanup.use(makeContext(compositor, name, contextRoots(host)[0], host));
  const socket = realPath(context.socket);
  return {
    ...outer,
    read: [socket],
    // A .local file may include a stock list that whitelists it.
    hide: [...outer.hide, ownSocket],
    env: { ...outer.env, WAYLAND_DISPLAY: socket },
    lifeline: context.lifeline,
  };
}
