import type { Sandbox } from "../firejail/sandbox.ts";
import type { Display } from "../shared/display/display.ts";
import type { Viewer } from "./viewer.ts";

/** The variables that tell a desktop program its language, theme and scale. */
const DESKTOP_VARIABLES = new RegExp(`^(?:${
  [
    "LANG|LANGUAGE|LC_(?:ALL|ADDRESS|COLLATE|CTYPE|IDENTIFICATION|MEASUREMENT|MESSAGES|MONETARY|NAME|NUMERIC|PAPER)",
    "LC_(?:TELEPHONE|TIME)|TZ|TERM|COLORTERM|NO_COLOR",
    "XDG_CURRENT_DESKTOP|XDG_DATA_DIRS|XDG_CONFIG_DIRS|XDG_ACTIVATION_TOKEN|DESKTOP_STARTUP_ID|KDE_SESSION_VERSION",
    "XCURSOR_(?:THEME|SIZE)|GTK_THEME|GDK_(?:SCALE|DPI_SCALE)",
    "QT_(?:QPA_PLATFORMTHEME|STYLE_OVERRIDE|SCALE_FACTOR|SCREEN_SCALE_FACTORS|AUTO_SCREEN_SCALE_FACTOR|FONT_DPI)",
  ].join("|")
})$`);

/** A file as a viewer gets it. */
export interface Handed {
  path: string;
  /** The folder that was made for it, if it is staged. That is what gets granted, whatever the file is called. */
  folder?: string;
  /** Whether the viewer may write in `folder`. */
  writable?: boolean;
}

/**
 * The sandbox in which `viewer` shows `files`. `env` is the caller's environment. `layout` holds further arguments, and
 * gaps for files; the files left over come last.
 */
export function planViewerSandbox(
  viewer: Viewer,
  files: readonly Handed[],
  display: Display,
  env: Readonly<Record<string, string>>,
  layout: readonly (string | undefined)[] = [],
): Sandbox {
  const paths = files.map(({ path }) => path);
  const grants = (writable: boolean) =>
    files.filter((file) => Boolean(file.writable) === writable).map(({ path, folder }) =>
      folder ?? path
    );
  return {
    command: [
      ...viewer.command,
      ...layout.flatMap((word) => word ?? paths.shift() ?? []),
      ...paths,
    ],
    read: [...viewer.files, ...display.read, ...grants(false)],
    write: grants(true),
    hide: display.hide,
    shareIpc: display.sharesMemory,
    env: {
      ...Object.fromEntries(Object.entries(env).filter(([name]) => DESKTOP_VARIABLES.test(name))),
      ...display.env,
    },
    // These walls stand in the profile, where a .local file can take one down for a viewer that needs it.
    profiles: [...viewer.locals, viewer.profile],
    network: "profile",
    privileges: "profile",
  };
}
