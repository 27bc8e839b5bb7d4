// Which of a compositor's globals let a client reach past its own windows.

import { attempt } from "../linux/libc.ts";
import { connectAtOnce } from "../linux/socket.ts";
import { WaylandClient } from "../shared/display/wayland_client.ts";

/**
 * Each power, with what the names of the interfaces that give it have in common, whoever's prefix
 * they bear.
 */
const POWERS: Readonly<Record<string, RegExp>> = {
  "capture the screen":
    /screencopy|screencast|screenshoot|export_dmabuf|toplevel_export|(?:image|weston)\w*_capture/,
  "follow the clipboard": /data_control/,
  "type and click": /virtual_(?:keyboard|pointer)|fake_input|transient_seat|weston_test/,
  "read keys": /input_method|keystate|global_shortcuts|xwayland_keyboard_grab/,
  "cover or lock the screen":
    /layer_shell|session_lock|input_inhibit|lockscreen_overlay|weston_desktop_shell/,
  "list or control other windows":
    /foreign_toplevel|window_management|toplevel_(?:info|manager)|workspace_manager/,
  "change the screens' settings": /^zwlr_output_|gamma_control|output_management|ctm_control/,
  "control the compositor": /^zriver_control|^weston_debug/,
};

/** What a global lets a client do to the rest of the desktop; undefined for an ordinary one. */
export function powerOf(global: string): string | undefined {
  return Object.keys(POWERS).find((power) => POWERS[power].test(global));
}

/** The globals that a socket offers; none if it takes no connection. */
export function offeredAt(path: string): string[] {
  using reachable = attempt(() => connectAtOnce(path));
  if (!reachable) return [];

  using client = new WaylandClient(path);
  return [...client.globals.keys()];
}

/** A line for each power that the globals give. */
export function describePowers(globals: readonly string[]): string[] {
  return Object.keys(POWERS).flatMap((power) => {
    const giving = [...new Set(globals)].filter((global) => powerOf(global) === power);
    return giving.length > 0 ? [`is offered ways to ${power}: ${giving.join(", ")}`] : [];
  });
}
