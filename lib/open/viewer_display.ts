import type { Host } from "../firejail/host.ts";
import type { Display } from "../shared/display/display.ts";
import { narrowWayland } from "../shared/display/narrow_wayland.ts";
import { nestedDisplay, untrustedDisplay } from "../shared/display/narrow_x11.ts";
import type { Stage } from "../shared/staging/stage.ts";
import { requireDisplay } from "./needs_display.ts";
import type { OpenRequest } from "./request.ts";
import type { Viewer } from "./viewer.ts";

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
  if (dryRun) return display;

  if (display.protocol === "wayland") return narrowWayland(display, viewer.name, host, cleanup);
  if (x11 === "xorg") return await untrustedDisplay(display, stage.folder("memory"), host);
  if (x11 === "xephyr") {
    const title = `${viewer.name} (firedoor)`;
    return cleanup.use(await nestedDisplay(display, stage.folder("memory"), host, title));
  }
  return display;
}
