// Tells a graphical viewer from a console one, so that a missing display is named before a
// toolkit aborts over it.

import { Failure, quote } from "../failure.ts";
import type { Display, X11Mode } from "../shared/display/display.ts";
import { isScript, qtVersionOf } from "./program_head.ts";
import type { Viewer } from "./viewer.ts";

/** The options with which graphical programs commonly work without a window. */
const WINDOWLESS_OPTION =
  /^--?(?:batch|convert|export|headless|help|no-?gui|nw$|platform|query|version)/;

/** Whether a viewer is known to open a window. `typed` is what was typed for a wrapped one. */
export function opensWindow(viewer: Viewer, typed: readonly { word: string }[] = []): boolean {
  const args = [...viewer.command.slice(1), ...typed.map(({ word }) => word)];
  const isGraphical = viewer.protocols !== undefined && !viewer.traits.worksInConsole;
  return isGraphical && !args.some((word) => WINDOWLESS_OPTION.test(word));
}

/** How a viewer is to be started. */
export interface ViewerStart {
  /** All its arguments but the files. */
  args: readonly string[];
  x11: X11Mode | undefined;
}

/** Throws if the viewer needs a display and there is none. */
export function requireDisplay(
  viewer: Viewer,
  display: Display,
  { args, x11 }: ViewerStart,
): void {
  if (viewer.traits.worksInConsole) return;
  if (display.protocol || args.some((word) => WINDOWLESS_OPTION.test(word))) return;

  const unset = x11 === "none"
    ? "WAYLAND_DISPLAY is not set, and --x11 none closes X11"
    : "neither WAYLAND_DISPLAY nor DISPLAY is set";
  const why = display.unreachable ?? unset;
  const message = `cannot run ${quote(viewer.name)}: it needs a display, and ${why}`;

  const [program] = viewer.command;
  if (viewer.protocols) {
    // Outside the system's folders, a script of the user's may go by a known viewer's name.
    const isGenuine = viewer.files.length === 0 || !isScript(program);
    if (isGenuine) throw new Failure(message);
    return;
  }

  // Qt aborts where other toolkits say what is missing. The user can overrule this guess.
  if (x11 !== "none" && qtVersionOf(program) !== undefined) {
    throw new Failure(`${message}; --x11 none runs it without one`);
  }
}
