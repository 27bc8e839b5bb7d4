// Finds the real program behind a name.

import { basename, resolve } from "@std/path/posix";
import { Failure, NOT_EXECUTABLE, NOT_FOUND, quote } from "../../failure.ts";
import { SYSTEM_FOLDERS } from "../../firejail/grants.ts";
import type { Host } from "../../firejail/host.ts";
import { isWithin, realPath } from "../../linux/files.ts";
import { findProgram, isExecutable } from "../../linux/find_program.ts";
import { stat } from "../../linux/stat.ts";
import { isWrapper } from "./wrapper.ts";

/** firecfg puts links to firejail before the real programs, and firedoor-mime puts wrappers there. */
export function isStandIn(path: string, host: Host): boolean {
  const real = realPath(path);
  return basename(real) === "firejail" || real === host.firejail?.realPath || isWrapper(real);
}

/** Why `name` is no program, with the status that a shell would give. */
export function notAProgram(name: string): Failure {
  const isThere = name.includes("/") && stat(name);
  const why = isThere
    ? "it is not executable"
    : name.includes("/")
    ? "there is no such file"
    : "it is not installed";
  return new Failure(`cannot run ${quote(name)}: ${why}`, isThere ? NOT_EXECUTABLE : NOT_FOUND);
}

/** The absolute path of the program that the user names. It is sought in `first`, if given, and then on `PATH`. */
export function requireProgram(name: string, host: Host, first: string = ""): string {
  const isReal = (path: string) => !isStandIn(path, host);
  if (name === "" || (name.includes("/") && !isExecutable(name))) throw notAProgram(name);
  const given = name.includes("/")
    ? [resolve(name) as string]
    : first.split(":").filter((folder) => folder[0] === "/").map((folder) => `${folder}/${name}`);
  const found = given.find((path) => isExecutable(path) && isReal(path)) ??
    findProgram(basename(name), isReal);
  if (!found) throw notAProgram(basename(name));
  return found;
}

/** What a sandbox has to be granted, to run the program at that real path. */
export function grantsOf(real: string): string[] {
  // A package in /opt keeps its libraries beside its programs.
  return SYSTEM_FOLDERS.some((folder) => isWithin(real, folder))
    ? []
    : [/^\/opt\/[^/]+(?=\/)/.exec(real)?.[0] ?? real];
}
