// A program runs as the path that it was called by, since many go by that: Python finds its venv
// there, and a multi-call program its job. So the sandbox gets the program's file, the links that
// lead to it, its venv, and the same for its interpreter. For anything wider, the user is asked.

import { basename, dirname } from "@std/path/posix";
import { Failure, NOT_EXECUTABLE, NOT_FOUND, quote } from "../../failure.ts";
import { SYSTEM_FOLDERS } from "../../firejail/grants.ts";
import type { Host } from "../../firejail/host.ts";
import { isWithinAny, realPath } from "../../linux/files.ts";
import { findProgram, isExecutable, SYSTEM_PATH } from "../../linux/find_program.ts";
import { linksOnTheWay } from "../../linux/link_chain.ts";
import { stat } from "../../linux/stat.ts";
import { shellQuote } from "../../shared/cli/shell_quote.ts";
import { grantsOf, isStandIn } from "../../shared/programs/real_program.ts";
import { isPython, standardLibraries, venvOf } from "./python.ts";
import { shebangOf } from "./shebang.ts";

/** How a program is started. */
export interface ProgramPlan {
  path: string;
  /** What must be shown for it, besides what is granted. */
  read: string[];
  /** The symlinks that must be there. */
  links: string[];
  /** The variables by which `env` finds its interpreter. */
  env: Record<string, string>;
}

/** What the plan depends on. */
export interface Surroundings {
  /** The real paths that the policy grants. */
  granted: readonly string[];
  /** The command's `PATH`, if the policy gives it one. */
  searchPath: string | undefined;
  host: Host;
}

/** A plan in the making. */
interface Draft extends ProgramPlan, Surroundings {}

/** The kernel follows no more scripts that are each other's interpreter. */
const MAX_INTERPRETERS = 5;

/** Whether the sandbox sees a path, given the real paths that are granted. */
export function isShown(path: string, granted: readonly string[]): boolean {
  return isWithinAny(path, [...granted, ...SYSTEM_FOLDERS]);
}

function sees(draft: Draft, path: string): boolean {
  return isShown(path, [...draft.granted, ...draft.read]);
}

function needsGrant(draft: Draft, why: string, folder: string): Failure {
  return new Failure(`cannot run ${quote(draft.path)}: ${why}; add --read ${shellQuote(folder)}`);
}

/** The links on the way to `path` that the sandbox lacks. It has those that lie right in `/`. */
function missingLinks(draft: Draft, path: string): string[] {
  return linksOnTheWay(path).filter((link) => dirname(link) !== "/" && !sees(draft, link));
}

/** A link cannot be shown without all that it leads to. */
function leadsToHidden(draft: Draft, link: string): boolean {
  return !sees(draft, realPath(link));
}

function showLinks(draft: Draft, path: string): void {
  const links = missingLinks(draft, path);
  const blocked = links.find((link) => leadsToHidden(draft, link));
  if (blocked) {
    const why = `it needs the link ${quote(blocked)}, which leads to what is not granted`;
    throw needsGrant(draft, why, realPath(blocked));
  }
  draft.links.push(...links);
}

function requirePythonLibrary(draft: Draft, bin: string): void {
  const isHidden = (library: string) => !sees(draft, library);
  if (sees(draft, dirname(bin)) || !standardLibraries(bin).some(isHidden)) return;

  throw needsGrant(draft, "its Python has a library of its own", dirname(bin));
}

function showVenv(draft: Draft, program: string): void {
  const venv = venvOf(program);
  if (!venv) return;

  draft.read.push(...venv.parts.filter((path) => !sees(draft, path)));
  for (const link of venv.links) showLinks(draft, link);

  if (venv.home && stat(venv.home)) {
    requirePythonLibrary(draft, realPath(venv.home));
    showLinks(draft, venv.home);
  }
}

/** Shows the real file of a program, and what belongs to it. */
function showFiles(draft: Draft, program: string): void {
  const real = realPath(program);
  if (!sees(draft, real)) draft.read.push(...grantsOf(real));

  for (const path of new Set([program, real])) showVenv(draft, path);
  if (isPython(real)) requirePythonLibrary(draft, dirname(real));
}

/** The program that `env` would start outside. The sandbox's `PATH` is made to lead there too. */
function findForEnv(draft: Draft, name: string): string | undefined {
  if (name.includes("/")) return name;

  if (draft.searchPath !== undefined) {
    return draft.searchPath.split(":").map((folder) => `${folder}/${name}`).find(isExecutable);
  }

  const found = findProgram(name, (path) => !isStandIn(path, draft.host));
  if (found && !SYSTEM_PATH.split(":").includes(dirname(found))) {
    draft.env.PATH = `${dirname(found)}:${draft.env.PATH ?? SYSTEM_PATH}`;
  }
  return found;
}

function noInterpreter(draft: Draft, name: string): Failure {
  const subject = `cannot run ${quote(draft.path)}: its interpreter ${quote(name)}`;
  if (name.startsWith("/") && stat(name)) {
    return new Failure(`${subject} is not executable`, NOT_EXECUTABLE);
  }
  return new Failure(`${subject} is not installed`, NOT_FOUND);
}

function showInterpreters(draft: Draft, script: string, depth: number): void {
  const shebang = depth < MAX_INTERPRETERS ? shebangOf(script) : undefined;
  if (!shebang) return;

  const show = (name: string, path: string | undefined) => {
    // A relative path is sought in the working directory, which is shown as it is.
    if (path?.startsWith("/") === false) return;
    if (!path || !isExecutable(path)) throw noInterpreter(draft, name);

    showFiles(draft, path);
    showLinks(draft, path);
    showInterpreters(draft, path, depth + 1);
  };

  const { interpreter, viaEnv } = shebang;
  show(interpreter, interpreter);
  if (viaEnv) show(viaEnv, findForEnv(draft, viaEnv));
}

/** The path to start by. Where a link to a folder cannot be shown, another with the same name does. */
function choosePath(draft: Draft): string {
  const called = draft.path;
  const isOpen = (path: string) =>
    !missingLinks(draft, path).some((link) => leadsToHidden(draft, link));
  if (isOpen(called)) return called;

  const inRealFolder = `${realPath(dirname(called))}/${basename(called)}`;
  const real = realPath(called);
  const realWouldDo = basename(real) === basename(called) && !venvOf(inRealFolder);
  return realWouldDo && !isOpen(inRealFolder) ? real : inRealFolder;
}

/**
 * Plans the start of the program at the absolute path `called`.
 *
 * @throws {Failure} If it needs a further grant, or its interpreter is missing.
 */
export function planProgram(called: string, surroundings: Surroundings): ProgramPlan {
  const draft: Draft = { ...surroundings, path: called, read: [], links: [], env: {} };
  showFiles(draft, called);
  showInterpreters(draft, called, 0);

  const path = choosePath(draft);
  showLinks(draft, path);

  const links = [...new Set(draft.links)].filter((link) => !sees(draft, link));
  return { path, read: draft.read, links, env: draft.env };
}
