// Gives a viewer what its `#viewer` lines ask for: settings, and a session bus of its own.
//
// The user's settings are read out here, and travel in variables. Inside the sandbox a fixed shell
// script writes them to the throwaway folders, starts the bus and becomes the viewer. So the viewer
// may change its settings, and there is no way back to the user's, and nothing to clear afterwards.

import { Failure, quote } from "../failure.ts";
import type { Sandbox } from "../firejail/sandbox.ts";
import { readText } from "../linux/files.ts";
import { findProgram } from "../linux/find_program.ts";
import { attempt } from "../linux/libc.ts";
import { capture } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { stat } from "../linux/stat.ts";
import { dconfLines, settingsLines } from "./settings_text.ts";
import type { Viewer } from "./viewer.ts";
import type { SettingsFile } from "./viewer_traits.ts";

/**
 * It takes steps, then "--" and the viewer's command. A file that is there already is one that a
 * profile shows, and is left alone. Where a folder is read-only, as in a home behind a link, a
 * throwaway one with links to the same files takes its place.
 */
const STARTER = `
scratch=$XDG_RUNTIME_DIR
[ -w "$scratch" ] || scratch=/dev/shm
move() { new=$(mktemp -d -p "$scratch") || exit 125; cp -Rs "$1/." "$new" 2>/dev/null; }
config=$HOME/.config data=$HOME/.local/share
[ -w "$config" ] || { move "$config"; export XDG_CONFIG_HOME="$new"; config=$new; }
[ -w "$HOME/.local" ] || { move "$data"; export XDG_DATA_HOME="$new"; data=$new; }
while step=$1; shift; [ "$step" != -- ]; do
  case $step in
    .config/*) file=$config/\${step#.config/} ;;
    .local/share/*) file=$data/\${step#.local/share/} ;;
    keyfile) export GSETTINGS_BACKEND=keyfile; continue ;;
    bus)
      DBUS_SESSION_BUS_ADDRESS=$(dbus-daemon --config-file="$config/firedoor-bus/bus.conf" \\
        --address="unix:dir=$scratch" --fork --print-address) || exit 125
      export DBUS_SESSION_BUS_ADDRESS; continue ;;
  esac
  [ -e "$file" ] || { mkdir -p "\${file%/*}" && printenv $1 >"$file"; }
  unset $1; shift
done
exec "$@"`;

/** Where the files of the bus are made, below home. */
export const BUS_FOLDER = ".config/firedoor-bus";
const SERVICE_FOLDERS = ["/usr/local/share/dbus-1/services", "/usr/share/dbus-1/services"];

/** With the system's service folders, programs would start portals and wait for them in vain. */
const BUS_CONFIG = [
  "<busconfig><type>session</type><listen>unix:runtime=yes</listen><auth>EXTERNAL</auth>",
  "<servicedir>services</servicedir>",
  '<policy context="default"><allow own="*"/>',
  '<allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>',
];

const VARIABLE_PREFIX = "FIREDOOR_SETTINGS_";
/** In characters of at most four bytes. The kernel takes 128 KiB in one variable. */
const PART_LENGTH = 30_000;
/** The most of one file, once it is filtered. The kernel takes 2 MiB in all. */
const MOST_LENGTH = 500_000;

/** A file to be made inside, by its path below home. */
interface Furnishing {
  path: string;
  lines: readonly string[];
}

/** Empty without a database of the user's, or without the `dconf` command. */
function dumpDconf(home: string): string {
  const env = environment();
  const hasDatabase = stat(`${env.XDG_CONFIG_HOME || `${home}/.config`}/dconf/user`);
  const dconf = hasDatabase && findProgram("dconf");
  if (!dconf) return "";

  const { status, output } = capture({ argv: [dconf, "dump", "/"], env: { ...env, HOME: home } })();
  return status === 0 ? output : "";
}

function ownLines({ path, source }: SettingsFile, home: string): string[] {
  if (source === "fresh") return [];
  if (source !== "copy") return dconfLines(dumpDconf(home), source.dconf);

  return attempt(() => readText(`${home}/${path}`))?.split("\n") ?? [];
}

function planSettings(file: SettingsFile, home: string): Furnishing {
  const lines = settingsLines(file, ownLines(file, home), home);
  const refusal = (why: string) =>
    new Failure(`cannot copy the settings ${quote(`${home}/${file.path}`)}: ${why}`);

  if (lines.some((line) => line.includes("\0"))) throw refusal("they are not text");
  const isTooLong = lines.some((line) => line.length >= PART_LENGTH) ||
    lines.join("\n").length > MOST_LENGTH;
  if (isTooLong) throw refusal('they are too long; leave some out with a "#viewer omit" line');
  return { path: file.path, lines };
}

/** A service that is not installed is left for the viewer to miss. */
function planBus({ name, traits }: Viewer): Furnishing[] {
  if (!traits.bus) return [];
  if (!findProgram("dbus-daemon")) {
    throw new Failure(`cannot run ${quote(name)}: it needs a bus of its own; install dbus-daemon`);
  }

  const services = traits.bus.map((service) => {
    const texts = SERVICE_FOLDERS.map((folder) => readText(`${folder}/${service}.service`));
    const lines = texts.find(Boolean)?.split("\n") ?? [];
    return { path: `${BUS_FOLDER}/services/${service}.service`, lines };
  });
  return [{ path: `${BUS_FOLDER}/bus.conf`, lines: BUS_CONFIG }, ...services];
}

/** Whole lines, as many as fit in a variable. `printenv` ends each part with a newline. */
function inParts(lines: readonly string[]): string[] {
  const parts: string[] = [];
  for (const line of lines) {
    const hasRoom = parts.length > 0 && parts.at(-1)!.length + line.length < PART_LENGTH;
    parts.push(hasRoom ? `${parts.pop()}\n${line}` : line);
  }
  return parts;
}

/** That sandbox, with the starter before its command if the viewer needs any of this. */
export function furnish(sandbox: Sandbox, viewer: Viewer): Sandbox {
  const { settings, bus } = viewer.traits;
  if (settings.length === 0 && !bus) return sandbox;

  const files = [...settings.map((file) => planSettings(file, viewer.home)), ...planBus(viewer)];
  const variables: Record<string, string> = {};
  const store = (part: string) => {
    const name = VARIABLE_PREFIX + Object.keys(variables).length;
    variables[name] = part;
    return name;
  };

  const steps = files.filter(({ lines }) => lines.length > 0)
    .flatMap(({ path, lines }) => [path, inParts(lines).map(store).join(" ")]);
  if (settings.some(({ source }) => typeof source === "object")) steps.push("keyfile");
  if (bus) steps.push("bus");

  return {
    ...sandbox,
    command: ["/bin/sh", "-c", STARTER, viewer.name, ...steps, "--", ...sandbox.command],
    env: { ...sandbox.env, ...variables },
  };
}
