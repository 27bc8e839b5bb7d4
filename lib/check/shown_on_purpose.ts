import { basename, dirname } from "@std/path/posix";
import type { Host } from "../firejail/host.ts";
import { readDir, readText, realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";
import { BUS_FOLDER } from "../open/furnish.ts";
import type { Viewer } from "../open/viewer.ts";
import { expandGlob } from "../shared/profile_reader/glob.ts";

const INCLUDE_LINE = /^include (.+\.inc)$/gm;
const SHOWING_LINE = /^whitelist-ro (.+)$/gm;
const MACRO_AND_REST = /^(\$\{\w+\})?(.*)$/;
const SETTINGS_FOLDER = /^\.config|^\.local\/share/;
const COPYING_LINE = /^#viewer copy (.+)$/gm;

function expandMacros(pattern: string, { user }: Host): string {
  // A function, so that a "$" in the home's name stays as it is.
  return pattern.replace("${HOME}", () => user.home).replace("${RUNUSER}", `/run/user/${user.uid}`);
}

const listFolder = (folder: string) => attempt(() => readDir(folder)) ?? [];

/** A path and its real path; neither if it is missing. */
function withRealPath(path: string): string[] {
  return attempt(() => [path, realPath(path)]) ?? [];
}

/**
 * The paths in some lines of a shipped profile and its includes. It reads no `.local` file: what one
 * of those adds is what the check is there to find.
 */
function shippedPaths(profile: string, lines: RegExp): string[] {
  const text = readText(profile)!;

  const included = [...text.matchAll(INCLUDE_LINE)].flatMap(([, name]) =>
    shippedPaths(`${dirname(profile)}/${basename(name)}`, lines)
  );
  return [...included, ...Array.from(text.matchAll(lines), ([, path]) => path)];
}

/** The existing paths that a shipped profile shows on purpose, and those that they are links to. */
export function shippedSettings(profile: string, host: Host): string[] {
  const paths = shippedPaths(profile, SHOWING_LINE).flatMap((pattern) => {
    // The home's own name is no pattern.
    const [, macro = "", rest] = MACRO_AND_REST.exec(pattern)!;
    const top = expandMacros(macro, host);
    return expandGlob(rest, (folder) => listFolder(top + folder)).map((path) => top + path);
  });
  return [...new Set(paths.flatMap(withRealPath))];
}

/**
 * How the paths end of the files that are made inside a viewer's sandbox. Left out is a copy of the
 * user's file that only a `.local` file asks for.
 */
export function madeInside({ profile, traits, home }: Viewer): string[] {
  const shipped = shippedPaths(profile, COPYING_LINE);
  const isAddedCopy = (path: string) =>
    !shipped.includes(`\${HOME}/${path}`) && stat(`${home}/${path}`);
  const settings = traits.settings
    .filter(({ path, source }) => source !== "copy" || !isAddedCopy(path))
    .map(({ path }) => path);

  const services = traits.bus?.map((name) => `services/${name}.service`) ?? [];
  const bus = ["bus.conf", ...services].map((name) => `${BUS_FOLDER}/${name}`);
  // Where home is read-only, these folders lie elsewhere.
  return [...settings, ...bus].map((path) => path.replace(SETTINGS_FOLDER, ""));
}
