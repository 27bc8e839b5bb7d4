// The one module that knows whether this is a compiled binary, a bundle or the source.

import { basename, dirname, fromFileUrl } from "@std/path/posix";
import { Failure } from "../../failure.ts";
import { readLink, realPath } from "../../linux/files.ts";
import { findProgram } from "../../linux/find_program.ts";
import { environment } from "../../linux/self.ts";
import { stat } from "../../linux/stat.ts";

/** Where the parts of an installation lie, below its prefix. */
export const LAYOUT = {
  commands: "bin",
  profiles: "share/firedoor/profiles",
  // A profile's private-bin hides every bin folder, so what runs inside a stock sandbox lies under
  // lib.
  runtime: "lib/firedoor/deno",
  cache: "lib/firedoor/code-cache",
  compiled: "lib/firedoor/firedoor",
  shim: "lib/firedoor/firedoor-shim",
  env: "lib/firedoor/env",
  xdgMime: "lib/firedoor/xdg-mime",
} as const;

/** Where a script's bundle is installed. */
export function bundlePath(prefix: string, script: string): string {
  return `${prefix}/${dirname(LAYOUT.runtime)}/firedoor-${script}.js`;
}

/** Where the module lies that starts a script's bundle. */
export function loaderPath(prefix: string, script: string): string {
  return `${prefix}/${dirname(LAYOUT.runtime)}/start-${script}.js`;
}

/**
 * How a bundle is run. It reads no config beside the opened file. It keeps no compiled code in the
 * user's cache either, where a jailed program could replace it. Deno would complain of that on a
 * terminal, and logs other errors.
 */
export const BUNDLE_RUN = {
  env: {
    DENO_NO_UPDATE_CHECK: "1",
    DENO_DISABLE_NODE_SHIM: "1",
    DENO_DIR: "/dev/null",
    DENO_LOG: "error,deno::cache=off",
  },
  args: ["run", "-A", "--no-config", "--no-npm", "--no-code-cache", "--ext=js"],
} as const;

/**
 * Spares V8 the copying of its built-in code at each start, which takes a seventh of an empty
 * script's time, and its optimising compilers and background threads, which cost these short
 * commands more than they save.
 */
export const QUICK_START =
  "--v8-flags=--no-short-builtin-calls,--noopt,--nomaglev,--single-threaded";

/** `QUICK_START` with those compilers and threads, for a command that may compute for seconds. */
export const OPTIMISING = "--v8-flags=--no-short-builtin-calls";

/** `QUICK_START` with a third less memory, for a command that stays running. */
export const SMALL = `${QUICK_START},--max-semi-space-size=1`;

/**
 * `QUICK_START` and more: without this, Deno cannot start under a profile that has
 * `memory-deny-write-execute`.
 */
export const JITLESS = "--v8-flags=--jitless";

const PATH_IN_CHECKOUT = /lib\/shared\/installation\/location.ts$/;
const moduleFile = import.meta.filename ?? "";
const fromSource = moduleFile.endsWith("/location.ts");

/** The runtime's path. The kernel adds a remark to it once an upgrade has replaced the file. */
function runtimeFile(): string {
  return readLink("/proc/self/exe").replace(/ \(deleted\)$/, "");
}

/** Whether this is the one binary of an installation, and not a binary of a single command. */
function isSharedBinary(): boolean {
  return Deno.build.standalone && basename(runtimeFile()) === basename(LAYOUT.compiled);
}

/**
 * The prefix that the running command is installed under; undefined when it runs from the source.
 */
export function installPrefix(): string | undefined {
  if (fromSource) return undefined;
  const folder = dirname(Deno.build.standalone ? runtimeFile() : moduleFile);
  const isInBin = Deno.build.standalone && !isSharedBinary();
  return isInBin ? dirname(folder) : dirname(dirname(folder));
}

/** The path of an installed command, such as `open`, for a file that has to name it. */
export function installedCommand(script: string): string {
  const name = `firedoor-${script}`;
  const path = fromSource ? findProgram(name) : `${installPrefix()}/${LAYOUT.commands}/${name}`;
  if (!path) {
    throw new Failure(`cannot find ${name}: it is not installed; run "scripts/setup.sh install"`);
  }
  return path;
}

/** The folder of the shipped profiles and the viewer table. */
export function profilesDir(): string {
  if (fromSource) return moduleFile.replace(PATH_IN_CHECKOUT, "profiles");
  return `${installPrefix()}/${LAYOUT.profiles}`;
}

/** The folder of the scripts and lists that are used inside a viewer's sandbox. */
export function insideDir(): string {
  return `${profilesDir()}/inside`;
}

/** How to run `firedoor-check` again inside a sandbox, and the files that this takes. */
export function ownCommand(): { argv: string[]; env: Record<string, string>; files: string[] } {
  const runtime = runtimeFile();
  if (isSharedBinary()) return { argv: [runtime, "firedoor-check"], env: {}, files: [runtime] };
  if (Deno.build.standalone) return { argv: [runtime], env: {}, files: [runtime] };

  const file = realPath(fromSource ? fromFileUrl(Deno.mainModule) : moduleFile);
  if (!fromSource) {
    return {
      argv: [runtime, ...BUNDLE_RUN.args, JITLESS, file],
      env: BUNDLE_RUN.env,
      files: [runtime, file, realPath(bundlePath(installPrefix()!, "check"))],
    };
  }

  const { DENO_DIR, XDG_CACHE_HOME, HOME } = environment();
  const userCache = XDG_CACHE_HOME ?? `${HOME}/.cache`;
  const cache = realPath(DENO_DIR ?? `${userCache}/deno`);
  const checkout = dirname(dirname(file));
  const argv = [runtime, "run", "-qA", "--cached-only", JITLESS, file];
  return { argv, env: { DENO_DIR: cache }, files: [runtime, cache, checkout] };
}

/**
 * The parts of the installation that run inside a stock sandbox: their folder, the shim, a copy of
 * `env`, and the stand-in for `xdg-mime`.
 */
export function sandboxParts(): { folder: string; shim: string; env: string; xdgMime: string } {
  const prefix = dirname(dirname(installedCommand("shim")));
  return {
    folder: dirname(`${prefix}/${LAYOUT.shim}`),
    shim: `${prefix}/${LAYOUT.shim}`,
    env: `${prefix}/${LAYOUT.env}`,
    xdgMime: `${prefix}/${LAYOUT.xdgMime}`,
  };
}

/** How the shim's code is started without its launcher, which would drop the environment. */
export function shimRuntime(): { argv: string[]; env: Readonly<Record<string, string>> } {
  const prefix = dirname(dirname(installedCommand("shim")));
  const [compiled, loader] = [`${prefix}/${LAYOUT.compiled}`, loaderPath(prefix, "shim")];

  if (stat(compiled)) return { argv: [compiled, "firedoor-shim"], env: {} };
  if (!stat(loader)) return { argv: [`${prefix}/${LAYOUT.shim}`], env: {} };
  const argv = [`${prefix}/${LAYOUT.runtime}`, ...BUNDLE_RUN.args, JITLESS, loader];
  return { argv, env: BUNDLE_RUN.env };
}
