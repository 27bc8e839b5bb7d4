// Finds the real program behind a name.

import { basename, resolve } from "@std/path/posix";
import { Failure, NOT_EXECUTABLE, NOT_FOUND, quote } from "../../failure.ts";
import { SYSTEM_FOLDERS } from "../../firejail/grants.ts";
import type { Host } from "../../firejail/host.ts";
import { isWithin, realPath } from "../../linux/files.ts";
import { findProgram, isExecutable } from "../../linux/find_program.ts";
import { stat } from "../../linux/stat.ts";
import { isWrapper } from "./wrapper.ts";

const PACKAGE_IN_OPT = /^\/opt\/[^/]+(?=\/)/;

/**
 * Whether `path` only stands before a real program: firecfg puts links to firejail there, and
 * firedoor-mime puts wrappers.
 */
export function isStandIn(path: string, host: Host): boolean {
  const real = realPath(path);
  return basename(real) === "firejail" || real === host.firejail?.realPath || isWrapper(real);
}

/** Why `name` is no program, with the status that a shell would give. */
export function notAProgram(name: string): Failure {
  const failure = (why: string, status: number) =>
    new Failure(`cannot run ${quote(name)}: ${why}`, status);

  if (!name.includes("/")) return failure("it is not installed", NOT_FOUND);
  if (!stat(name)) return failure("there is no such file", NOT_FOUND);
  return failure("it is not executable", NOT_EXECUTABLE);
}

/**
 * The absolute path of the program that the user names. It is sought in `firstPath`, a list of
 * folders like `PATH`, and then on `PATH`.
 */
export function requireProgram(name: string, host: Host, firstPath: string = ""): string {
  const isPath = name.includes("/");
  if (name === "" || (isPath && !isExecutable(name))) throw notAProgram(name);

  const firstFolders = firstPath.split(":").filter((folder) => folder.startsWith("/"));
  const preferred: string[] = isPath
    ? [resolve(name)]
    : firstFolders.map((folder) => `${folder}/${name}`);

  const isReal = (path: string) => !isStandIn(path, host);
  const found = preferred.find((path) => isExecutable(path) && isReal(path)) ??
    findProgram(basename(name), isReal);
  if (!found) throw notAProgram(basename(name));
  return found;
}

/** What a sandbox has to be granted, to run the program at that real path. */
export function grantsOf(real: string): string[] {
  if (SYSTEM_FOLDERS.some((folder) => isWithin(real, folder))) return [];

  // A package in /opt keeps its libraries beside its programs.
  return [PACKAGE_IN_OPT.exec(real)?.[0] ?? real];
}
