import type { Sandbox } from "../firejail/sandbox.ts";
import type { Display } from "../shared/display/display.ts";
import { withClosedLinks } from "./closed_links.ts";
import { furnish } from "./furnish.ts";
import type { Viewer } from "./viewer.ts";
import type { TypedWord } from "./wrapped_arguments.ts";

/** The variables that tell a desktop program its language, theme and scale. */
const DESKTOP_VARIABLES = [
  /^(?:LANG|LANGUAGE|TZ|TERM|COLORTERM|NO_COLOR)$/,
  /^LC_(?:ALL|ADDRESS|COLLATE|CTYPE|IDENTIFICATION|MEASUREMENT|MESSAGES)$/,
  /^LC_(?:MONETARY|NAME|NUMERIC|PAPER|TELEPHONE|TIME)$/,
  /^XDG_(?:CURRENT_DESKTOP|DATA_DIRS|CONFIG_DIRS|ACTIVATION_TOKEN)$/,
  /^(?:DESKTOP_STARTUP_ID|KDE_SESSION_VERSION)$/,
  /^(?:XCURSOR_THEME|XCURSOR_SIZE|GTK_THEME|GDK_SCALE|GDK_DPI_SCALE)$/,
  /^QT_(?:QPA_PLATFORMTHEME|STYLE_OVERRIDE|FONT_DPI)$/,
  /^QT_(?:SCALE_FACTOR|SCREEN_SCALE_FACTORS|AUTO_SCREEN_SCALE_FACTOR)$/,
];

/** A file as a viewer gets it. */
export interface HandedFile {
  path: string;
  /** The folder that was made for it, if it is staged. That is granted in place of `path`. */
  folder?: string;
  /** Whether the viewer may write in `folder`. */
  writable?: boolean;
  /** Set for an opened folder: the regular files below it, as `/NAME`, the topmost first. */
  contents?: string[];
}

/**
 * The sandbox in which `viewer` shows `files`. `env` is the caller's environment. `layout` is what
 * was typed for a wrapped viewer.
 */
export function planViewerSandbox(
  viewer: Viewer,
  files: readonly HandedFile[],
  display: Display,
  env: Readonly<Record<string, string>>,
  layout: readonly TypedWord[] = [],
): Sandbox {
  const granted = ({ path, folder }: HandedFile) => folder ?? path;
  const readOnly = files.filter((file) => !file.writable).map(granted);
  const writable = files.filter((file) => file.writable).map(granted);

  const [program, ...args] = viewer.command;
  const defaults = viewer.traits.args.map((word) => word.replaceAll("${HOME}", () => viewer.home));

  const sandbox: Sandbox = {
    command: [program, ...defaults, ...args, ...placeFiles(files, layout)],
    read: [...viewer.files, ...display.read, ...readOnly],
    write: writable,
    hide: display.hide,
    shareIpc: display.sharesMemory,
    env: { ...desktopVariables(env), ...display.env },
    // These walls stand in the profile, where a .local file can take one down for a viewer that
    // needs it.
    profiles: [...viewer.locals, viewer.profile],
    network: "profile",
    privileges: "profile",
  };
  if (viewer.traits.privateTmp) sandbox.privateTmp = true;
  return furnish(withClosedLinks(sandbox), viewer);
}

/** The words of `layout`, with a file's path for each that names one. Other files come last. */
function placeFiles(files: readonly HandedFile[], layout: readonly TypedWord[]): string[] {
  const unplaced = files.map(({ path }) => path);
  const placed = layout.flatMap(({ word, isFile }) => isFile ? unplaced.splice(0, 1) : [word]);
  return [...placed, ...unplaced];
}

function desktopVariables(env: Readonly<Record<string, string>>): Record<string, string> {
  const isPassedOn = (name: string) => DESKTOP_VARIABLES.some((pattern) => pattern.test(name));
  return Object.fromEntries(Object.entries(env).filter(([name]) => isPassedOn(name)));
}
