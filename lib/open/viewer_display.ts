import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { Display, X11Mode } from "../shared/display/display.ts";
import { narrowWayland } from "../shared/display/narrow_wayland.ts";
import { nestedDisplay, untrustedDisplay } from "../shared/display/narrow_x11.ts";
import { ownXwayland } from "../shared/display/own_xwayland.ts";
import type { Stage } from "../shared/staging/stage.ts";
import { requireDisplay } from "./needs_display.ts";
import { isQtWithoutWayland } from "./program_head.ts";
import type { OpenRequest } from "./request.ts";
import { suits, type Viewer } from "./viewer.ts";

/** The caller's desktop. */
export interface Desktop {
  env: Readonly<Record<string, string>>;
  /** Its display, before any narrowing. */
  display: Display;
  /** Where the MIME database is sought. */
  dataDirs: readonly string[];
}

/** The run that a narrowed display belongs to, and ends with. */
export interface DisplayOwner {
  host: Host;
  stage: Stage;
  cleanup: AsyncDisposableStack;
}

/** On Wayland, whether a viewer is to get an X server. Throws if it needs one and may have none. */
function needsXwayland({ name, protocols, command }: Viewer, x11: X11Mode | undefined): boolean {
  const speaksOnlyX11 = !suits(protocols, "wayland") || isQtWithoutWayland(command[0]);
  if (speaksOnlyX11 && x11 === "none") {
    throw new Failure(`cannot run ${quote(name)}: it needs X11, which --x11 none closes`);
  }
  return speaksOnlyX11 || x11 === "xwayland";
}

/** What a viewer gets of the desktop's display. Throws if it needs one and there is none. */
export async function viewerDisplay(
  viewer: Viewer,
  { x11, dryRun, layout = [] }: OpenRequest,
  { display }: Desktop,
  { host, stage, cleanup }: DisplayOwner,
): Promise<Display> {
  // A plan can be printed where there is no desktop.
  if (!dryRun || display.unreachable) {
    const typedOptions = layout.filter(({ isFile }) => !isFile).map(({ word }) => word);
    const args = [...viewer.command.slice(1), ...typedOptions];
    requireDisplay(viewer, display, { args, x11 });
  }

  const isOnWayland = display.env.WAYLAND_DISPLAY !== undefined;
  const getsXwayland = isOnWayland && needsXwayland(viewer, x11);
  if (dryRun) return display;

  if (isOnWayland) {
    const wayland = narrowWayland(display, viewer.name, host, cleanup);
    if (!getsXwayland) return wayland;
    return ownXwayland(wayland, { folder: stage.folder("memory"), host, cleanup });
  }

  if (x11 === "xorg") return await untrustedDisplay(display, stage.folder("memory"), host);
  if (x11 === "xephyr") {
    const title = `${viewer.name} (firedoor)`;
    return cleanup.use(await nestedDisplay(display, stage.folder("memory"), host, title));
  }
  return display;
}
