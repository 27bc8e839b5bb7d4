// Which profile a program runs under, and the `#viewer` lines of that and of its includes.

import { basename } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { hasLostLines, LOST_LINES } from "../shared/profile_reader/lines.ts";
import type { Host } from "../firejail/host.ts";
import { readDir, readText } from "../linux/files.ts";
import { stat } from "../linux/stat.ts";
import { profilesDir } from "../shared/installation/location.ts";
import { parseTraits, type TraitLine, type Traits, VIEWER_MARK } from "./viewer_traits.ts";

/** The profiles of a program, and what they say of it. */
export interface ViewerProfile {
  /** The name that its profile and `.local` file go by. */
  name: string;
  /** The shipped profile that it runs under. */
  profile: string;
  /** The `.local` files that the profile cannot include, not knowing the program's name. */
  locals: string[];
  /** Whether that profile is the one for any program. */
  isGeneric: boolean;
  /** Whether any `.local` file adds to it. */
  isCustomised: boolean;
  traits: Traits;
}

/** The installer lists the viewers' other names in this file, which spares a search at each start. */
export const NAMES_FILE = "viewer-names";

/** What tells a viewer's profile from a server's. */
const SHARED_INCLUDE = "firedoor-viewer.inc";
/** As many levels of includes as firejail takes. */
const DEEPEST = 16;

const PROFILE_NAME = /^firedoor-(.+)\.profile$/;
const INCLUDE_OR_TRAIT = new RegExp(
  `^[ \\t]*(?:include[ \\t]+([^#\\r\\n]+)|${VIEWER_MARK}(?!\\S)(.*))`,
  "gm",
);
const PROGRAM_LINE = new RegExp(`^${VIEWER_MARK} program (\\S+)`, "gm");
const HOME_MACRO = /^(?:\$\{HOME\}|~)(?=\/)/;

const profilePath = (name: string) => `${profilesDir()}/firedoor-${name}.profile`;

/** The folders in which firejail seeks a `.local` file, the user's first. */
export function localFolders({ user, config }: Host): string[] {
  return [`${user.home}/.config/firejail`, config.directory];
}

function findInclude(name: string, host: Host): string | undefined {
  const path = name.replace(HOME_MACRO, () => host.user.home);
  if (path.startsWith("/")) return path;

  const folders = [...localFolders(host), profilesDir()];
  return folders.map((folder) => `${folder}/${path}`).find((candidate) => stat(candidate));
}

/** The files that have been read, and their `#viewer` lines in firejail's order. */
interface Reading {
  files: string[];
  lines: TraitLine[];
}

/** An include that is missing or nested too deeply is left for firejail to refuse. */
function readInto(reading: Reading, path: string, host: Host, depth: number = 0): void {
  const text = depth > DEEPEST || reading.files.includes(path) ? undefined : readText(path);
  if (text === undefined) return;
  if (hasLostLines(text)) throw new Failure(`cannot use the profile ${quote(path)}: ${LOST_LINES}`);
  reading.files.push(path);

  for (const { 1: included, 2: trait, index } of text.matchAll(INCLUDE_OR_TRAIT)) {
    if (trait !== undefined) {
      const number = text.slice(0, index).split("\n").length;
      reading.lines.push({ text: trait, place: `${path}:${number}` });
      continue;
    }

    const found = findInclude(included.trim(), host);
    if (found) readInto(reading, found, host, depth + 1);
  }
}

/** The profile `firedoor-NAME.profile` for a program, if there is one and it is a viewer's. */
function readProfile(name: string, program: string, host: Host): ViewerProfile | undefined {
  const profile = profilePath(name);
  if (!stat(profile)) return undefined;

  const ownLocal = name === program ? undefined : findInclude(`firedoor-${program}.local`, host);
  const locals = ownLocal ? [ownLocal] : [];
  const reading: Reading = { files: [], lines: [] };
  for (const path of [...locals, profile]) readInto(reading, path, host);
  if (!reading.files.some((path) => basename(path) === SHARED_INCLUDE)) return undefined;

  const isGeneric = name === "generic";
  const isCustomised = reading.files.some((path) => path.endsWith(".local"));
  const traits = parseTraits(reading.lines);
  return { name: isGeneric ? program : name, profile, locals, isGeneric, isCustomised, traits };
}

/** The names of the profiles in a folder, which are not all viewers'. */
export function profileNames(folder: string): string[] {
  return readDir(folder).flatMap((file) => PROFILE_NAME.exec(file)?.[1] ?? []).sort();
}

/** The text of `NAMES_FILE`: a line `PROGRAM VIEWER` for each `program` line in a folder. */
export function listNames(folder: string): string {
  return profileNames(folder).flatMap((name) => {
    const text = readText(`${folder}/firedoor-${name}.profile`)!;
    return Array.from(text.matchAll(PROGRAM_LINE), ([, program]) => `${program} ${name}\n`);
  }).join("");
}

function readByOtherName(program: string, host: Host): ViewerProfile | undefined {
  const names = readText(`${profilesDir()}/${NAMES_FILE}`) ?? listNames(profilesDir());
  const line = names.split("\n").find((line) => line.startsWith(`${program} `));
  return line ? readProfile(line.slice(program.length + 1), program, host) : undefined;
}

/** The profile of the program that is called so: its own, else the generic one. */
export function profileOf(program: string, host: Host): ViewerProfile {
  const found = readProfile(program, program, host) ?? readByOtherName(program, host) ??
    readProfile("generic", program, host);
  if (found) return found;

  throw new Failure(`cannot use the profile ${quote(profilePath("generic"))}: reinstall firedoor`);
}
