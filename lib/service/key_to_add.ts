// Which key of jails.toml a service's complaint about a path calls for. The service wrote that
// text, so this only ever suggests.

import { dirname, normalize } from "@std/path/posix";
import { quote } from "../failure.ts";
import { isWithin } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";
import type { Jail } from "../net/config.ts";

const READ_ONLY = /read-only file ?system/i;
const MISSING = /no such file or directory|(?:does not|doesn't) exist|directory nonexistent/i;
/** The throwaway /var/log lacks the host's files, and only root can make one there. */
const DENIED_LOG = /\/var\/log\/[\w.+@-]+[^\w.+@/-].*permission denied/i;
/** Redis does not say which. */
const UNNAMED_LOG = /open the log file: /;
/** MariaDB names its socket in the line after the error. */
const QUESTION_OF_SOCKET = /running on socket: /;
const ABSOLUTE_PATH = /(?<![\w./])\/[\w.+@/-]*\w/g;
const RUN_FOLDER = /^\/run\/[^/]+(?=\/)/;
const LOG_FOLDER = /^\/var\/log\/[^/]+(?=\/)/;
/** Folders of which a jail has an empty one in place of the host's. */
const THROWAWAY = /^\/(?:run|tmp|var\/tmp)\//;
/** Folders that hold far more than one service's files. */
const SHARED = /^\/(?:[^/]*|var\/[^/]+|usr\/.*)$/;

function pathsIn(line: string): string[] {
  const paths = line.match(ABSOLUTE_PATH) ?? [];
  return paths.map((path) => normalize(path).replace(/^\/var\/run\//, "/run/"));
}

/** The path that an error is about. Of several it is the last, since a shell begins with its own. */
function pathMeant(lines: readonly string[], index: number): string | undefined {
  const next = lines[index + 1] ?? "";
  return pathsIn(QUESTION_OF_SOCKET.test(next) ? next : lines[index]).at(-1);
}

function kindOf(path: string, { chroot = "" }: Jail): string | undefined {
  return attempt(() => stat(chroot + path))?.kind;
}

/** The least that has to be writable for the service to write to `path`. */
function placeToWrite(path: string, jail: Jail): string {
  const isOwnPlace = kindOf(path, jail) === "directory" || SHARED.test(dirname(path));
  return LOG_FOLDER.exec(path)?.[0] ?? (isOwnPlace ? path : dirname(path));
}

function adviceFor(path: string, isReadOnly: boolean, jail: Jail): string | undefined {
  const isListed = [...jail.writable, ...jail.run_folders].some((each) => isWithin(path, each));
  if (isListed) return undefined;

  const section = `in [jail.${jail.name}]`;
  const runFolder = RUN_FOLDER.exec(path)?.[0];
  if (runFolder) return `add ${quote(runFolder)} to run_folders ${section}`;

  const place = placeToWrite(path, jail);
  const exists = kindOf(place, jail) !== undefined;
  const isCovered = isWithin(path, "/var/log") || (exists && THROWAWAY.test(path));
  if (!isReadOnly && !isCovered) return undefined;

  const addition = `add ${quote(place)} to writable ${section}`;
  const forUser = jail.user ? ` for ${jail.user}` : "";
  return exists ? addition : `create ${quote(place)}${forUser}, and ${addition}`;
}

/** What to add to the config, if the output tells of a path that is missing or read-only. */
export function keyToAdd(lines: readonly string[], jail: Jail): string | undefined {
  const advice = new Set<string>();

  for (const [index, line] of lines.entries()) {
    const isReadOnly = READ_ONLY.test(line);
    if (!isReadOnly && !MISSING.test(line) && !DENIED_LOG.test(line)) continue;

    const path = pathMeant(lines, index);
    const found = path && adviceFor(path, isReadOnly, jail);
    if (found) advice.add(found);
  }

  if (advice.size > 0) return [...advice].slice(0, 3).join("; ");

  const key = `writable in [jail.${jail.name}]`;
  if (lines.some((line) => UNNAMED_LOG.test(line))) return `add the folder of its log to ${key}`;
  if (lines.some((line) => READ_ONLY.test(line))) return `add the folder of its data to ${key}`;
}
