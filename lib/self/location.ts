// The one module that knows whether this is a compiled binary, a bundle or the source.

import { dirname, fromFileUrl } from "@std/path/posix";
import { Failure } from "../failure.ts";
import { realPath } from "../linux/files.ts";
import { findProgram } from "../linux/find_program.ts";
import { environment, RUNTIME_VARIABLES } from "../linux/self.ts";

/** Where the parts of an installation lie, below its prefix. */
export const LAYOUT = {
  commands: "bin",
  profiles: "share/firedoor/profiles",
  // A profile's private-bin hides every bin folder, so what runs inside a stock sandbox lies under lib.
  runtime: "lib/firedoor/deno",
  shim: "lib/firedoor/firedoor-shim",
  env: "lib/firedoor/env",
} as const;

/**
 * How a bundle is run. It reads no config beside the opened file. It keeps no compiled code in the user's cache
 * either, where a jailed program could replace it. With its log on, Deno would complain of that on a terminal.
 */
export const BUNDLE_RUN = {
  env: RUNTIME_VARIABLES,
  args: ["run", "-A", "--no-config", "--no-npm", "--no-code-cache", "--ext=js"],
} as const;

/**
 * Spares V8 the copying of its built-in code at each start, which takes a seventh of an empty script's time, and its
 * optimising compilers, which cost these short commands more than they save.
 */
export const QUICK_START = "--v8-flags=--no-short-builtin-calls,--noopt,--nomaglev";

/** The same, with a third less memory, for a command that stays running. */
export const SMALL = `${QUICK_START},--max-semi-space-size=1`;

/** `QUICK_START` and more: without this, Deno cannot start under a profile that has `memory-deny-write-execute`. */
export const JITLESS = "--v8-flags=--jitless";

const moduleFile = import.meta.filename ?? "";
const fromSource = moduleFile.endsWith("/location.ts");

function commandFile(): string {
  return realPath(Deno.build.standalone ? Deno.execPath() : fromSource ? fromFileUrl(Deno.mainModule) : moduleFile);
}

/** The prefix that the running command is installed under; undefined when it runs from the source. */
export function installPrefix(): string | undefined {
  return fromSource ? undefined : dirname(dirname(commandFile()));
}

/** The path of an installed command, such as `open`, for a file that has to name it. */
export function installedCommand(script: string): string {
  const name = `firedoor-${script}`;
  const path = fromSource ? findProgram(name) : `${installPrefix()}/${LAYOUT.commands}/${name}`;
  if (!path) throw new Failure(`cannot find ${name}: it is not installed; run "scripts/setup.sh install"`);
  return path;
}

/** The folder of the shipped profiles and the viewer table. */
export function profilesDir(): string {
  return fromSource
    ? moduleFile.replace(/lib\/self\/location.ts$/, "profiles")
    : `${installPrefix()}/${LAYOUT.profiles}`;
}

/** How to run this command again inside a sandbox, and the files that this takes. */
export function ownCommand(): { argv: string[]; env: Record<string, string>; files: string[] } {
  const file = commandFile();
  if (Deno.build.standalone) return { argv: [file], env: {}, files: [file] };
  const runtime = realPath(Deno.execPath());
  if (!fromSource) {
    return { argv: [runtime, ...BUNDLE_RUN.args, JITLESS, file], env: BUNDLE_RUN.env, files: [runtime, file] };
  }
  const { DENO_DIR, XDG_CACHE_HOME, HOME } = environment();
  const cache = realPath(DENO_DIR ?? `${XDG_CACHE_HOME ?? `${HOME}/.cache`}/deno`);
  const argv = [runtime, "run", "-qA", "--cached-only", JITLESS, file];
  return { argv, env: { DENO_DIR: cache }, files: [runtime, cache, dirname(dirname(file))] };
}

/** The parts of the installation that run inside a stock sandbox: their folder, the shim, and a copy of `env`. */
export function sandboxParts(): { folder: string; shim: string; env: string } {
  const prefix = dirname(dirname(installedCommand("shim")));
  return {
    folder: dirname(`${prefix}/${LAYOUT.shim}`),
    shim: `${prefix}/${LAYOUT.shim}`,
    env: `${prefix}/${LAYOUT.env}`,
  };
}
