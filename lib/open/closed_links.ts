// A browser that a click starts inside a viewer's sandbox has no network and none of the user's
// settings. So each way to open a link leads to a script that says why nothing opens: PATH for Qt
// and LibreOffice, the list of defaults for GLib, kdeglobals for KDE, and BROWSER for the rest. A
// broker puts its own folder before this one. This is no wall: the viewer may run what it likes.

import type { Sandbox } from "../firejail/sandbox.ts";
import { SYSTEM_PATH } from "../linux/find_program.ts";
import { insideDir } from "../shared/installation/location.ts";

/** The sandbox, with `profiles/inside` as the first place where an opener is sought. */
export function withClosedLinks(sandbox: Sandbox): Sandbox {
  const folder = insideDir();
  const { read = [], env = {} } = sandbox;

  return {
    ...sandbox,
    read: [...read, folder],
    env: {
      ...env,
      PATH: `${folder}/bin:${env.PATH ?? SYSTEM_PATH}`,
      BROWSER: `${folder}/bin/xdg-open`,
      XDG_CONFIG_DIRS: `${folder}:${env.XDG_CONFIG_DIRS || "/etc/xdg"}`,
      XDG_DATA_DIRS: `${folder}:${env.XDG_DATA_DIRS || "/usr/local/share:/usr/share"}`,
    },
  };
}
