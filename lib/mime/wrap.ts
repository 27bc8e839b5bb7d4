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

/** A wrapper to write. */
export interface WrapPlan {
  path: string;
  text: string;
}

function searchPath(system: boolean): string[] {
  const folders = (system ? SYSTEM_PATH : environment().PATH ?? "").split(":");
  return folders.filter((folder) => folder.startsWith("/")).map((folder) =>
    folder.replace(/\/+$/, "")
  );
}

function requireName(program: string): void {
  if (!/^[^/]+$/.test(program)) {
    throw new Failure(`cannot use ${quote(program)}: name the command alone, as it is typed`);
  }
}

function isFirecfgLink(path: string): boolean {
  return lstat(path)?.kind === "link" && basename(realPath(path)) === "firejail";
}

/** Finds a place for the wrapper of `program` that comes before every other command of that name. */
export function planWrap(
  program: string,
  host: Host,
  system: boolean,
  command: "open" | "broker",
): WrapPlan {
  requireName(program);
  refuseOpener(program);
  if (program === "env" || program === "firejail") {
    throw new Failure(`cannot wrap ${program}: the wrapper itself needs it`);
  }
  requireViewer(program, host, undefined);
  const { home } = host.user;
  const candidates = [];
  let blocker;
  for (const folder of searchPath(system)) {
    const path = `${folder}/${program}`;
    const isTaken = isExecutable(path);
    const isFree = isTaken ? isWrapper(path) || isFirecfgLink(path) : !lstat(path);
    if (isFree && (system ? folder === SYSTEM_FOLDER : isWithin(folder, home))) {
      candidates.push(path);
    }
    if (isTaken && (blocker = path)) break;
  }
  const usual = [`${home}/.local/bin/${program}`, `${home}/bin/${program}`];
  const path = candidates.find(isWrapper) ?? candidates.find((each) => usual.includes(each)) ??
    candidates[0];
  if (!path) {
    const fix = system
      ? "it would have to be moved"
      : "put ~/.local/bin first on PATH, or use --system";
    throw new Failure(
      `cannot wrap ${program}: no folder to use comes before ${quote(blocker ?? program)}; ${fix}`,
    );
  }
  const replaced = lstat(path)?.kind === "link" && !isWrapper(path)
    ? readLink(path)
    : replacedLink(path);
  const text = wrapperText(installedCommand(command), replaced);
  if (encode(text).indexOf(10) > 255) {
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
export function findWrappers(program: string, { user: { home } }: Host, system: boolean): string[] {
  requireName(program);
  const own = [
    `${home}/.local/bin`,
    `${home}/bin`,
    ...searchPath(false).filter((folder) => isWithin(folder, home)),
  ];
  const found = [...new Set(system ? [SYSTEM_FOLDER] : own)].map((folder) => `${folder}/${program}`)
    .filter(isWrapper);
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
