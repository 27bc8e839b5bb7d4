import { basename, dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { installedCommand } from "../shared/installation/location.ts";
import { encode } from "../linux/bytes.ts";
import { ensureDir, isWithin, may, readLink, realPath, remove } from "../linux/files.ts";
import { isExecutable, SYSTEM_PATH } from "../linux/find_program.ts";
import { replaceFile, replaceLink } from "../linux/replace_file.ts";
import { environment } from "../linux/self.ts";
import { lstat } from "../linux/stat.ts";
import { requireViewer } from "../open/viewer.ts";
import { isWrapper, replacedLink, wrapperText } from "../shared/programs/wrapper.ts";
import { refuseOpener } from "../shared/desktop/entry_command.ts";

const SYSTEM_FOLDER = "/usr/local/bin";

/** The kernel reads no more of a script's first line. */
const FIRST_LINE_LIMIT = 255;

/** A wrapper to write. */
export interface WrapPlan {
  path: string;
  text: string;
}

/** Whose wrappers are meant: the user's own, or with `system` those of all users. */
interface Scope {
  system: boolean;
}

function searchPath({ system }: Scope): string[] {
  const path = system ? SYSTEM_PATH : environment().PATH ?? "";
  return path.split(":").filter((folder) => folder.startsWith("/"))
    .map((folder) => folder.replace(/\/+$/, ""));
}

function usualFolders({ user: { home } }: Host): string[] {
  return [`${home}/.local/bin`, `${home}/bin`];
}

function requireName(program: string): void {
  if (program === "" || program.includes("/")) {
    throw new Failure(`cannot use ${quote(program)}: name the command alone, as it is typed`);
  }
}

function isFirecfgLink(path: string): boolean {
  return lstat(path)?.kind === "link" && basename(realPath(path)) === "firejail";
}

/** A place for the wrapper of `program` that comes before every other command of that name. */
function findPlace(program: string, host: Host, { system }: Scope): string {
  const isOurs = (folder: string) =>
    system ? folder === SYSTEM_FOLDER : isWithin(folder, host.user.home);
  const candidates: string[] = [];
  let firstCommand = program;

  for (const folder of searchPath({ system })) {
    const path = `${folder}/${program}`;
    const isTaken = isExecutable(path);
    const isFree = isTaken ? isWrapper(path) || isFirecfgLink(path) : !lstat(path);
    if (isFree && isOurs(folder)) candidates.push(path);
    if (isTaken) {
      firstCommand = path;
      break;
    }
  }

  const isUsual = (path: string) => usualFolders(host).includes(dirname(path));
  const place = candidates.find(isWrapper) ?? candidates.find(isUsual) ?? candidates[0];
  if (place) return place;

  const why = `no folder to use comes before ${quote(firstCommand)}`;
  const fix = system
    ? "it would have to be moved"
    : "put ~/.local/bin first on PATH, or use --system";
  throw new Failure(`cannot wrap ${program}: ${why}; ${fix}`);
}

/** Plans a wrapper that hands `program` to firedoor-open or firedoor-broker. */
export function planWrap(
  program: string,
  host: Host,
  { system, command }: Scope & { command: "open" | "broker" },
): WrapPlan {
  requireName(program);
  refuseOpener(program);
  if (program === "env" || program === "firejail") {
    throw new Failure(`cannot wrap ${program}: the wrapper itself needs it`);
  }
  requireViewer(program, host, undefined);

  const path = findPlace(program, host, { system });
  const replacesLink = lstat(path)?.kind === "link" && !isWrapper(path);
  const replaced = replacesLink ? readLink(path) : replacedLink(path);

  const text = wrapperText(installedCommand(command), replaced);
  const [firstLine] = text.split("\n");
  if (encode(firstLine).length > FIRST_LINE_LIMIT) {
    throw new Failure(`cannot wrap ${program}: the path of firedoor is too long`);
  }
  return { path, text };
}

/** Writes a wrapper. */
export function wrap({ path, text }: WrapPlan): void {
  ensureDir(dirname(path), 0o755);
  if (!may("write", dirname(path))) {
    throw new Failure(`cannot write ${quote(path)}: permission denied; use sudo`);
  }
  replaceFile(path, (file) => file.write(encode(text)), 0o755);
}

/** The wrappers of `program`: the user's own, or the system's. */
export function findWrappers(program: string, host: Host, { system }: Scope): string[] {
  requireName(program);
  const onPath = searchPath({ system: false }).filter((folder) => isWithin(folder, host.user.home));
  const folders = new Set(system ? [SYSTEM_FOLDER] : [...usualFolders(host), ...onPath]);

  const found = [...folders].map((folder) => `${folder}/${program}`).filter(isWrapper);
  if (found.length === 0 && isWrapper(`${SYSTEM_FOLDER}/${program}`)) {
    throw new Failure(`cannot unwrap ${program}: it is wrapped for all users; use --system`);
  }
  return found;
}

/** Removes a wrapper, and brings back the link whose place it took. */
export function unwrap(path: string): void {
  const target = replacedLink(path);
  if (target === undefined) remove(path);
  else replaceLink(path, target);
}
