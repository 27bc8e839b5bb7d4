// The one module that knows whether this is a compiled binary, a bundle or the source.

import { dirname, fromFileUrl } from "@std/path/posix";
import { realPath } from "../linux/files.ts";

/** Where the parts of an installation lie, below its prefix. */
export const LAYOUT = { commands: "bin", runtime: "lib/firedoor/deno", profiles: "share/firedoor/profiles" } as const;

/**
 * How a bundle is run. It reads no config beside the opened file. It keeps no compiled code in the user's cache
 * either, where a jailed program could replace it.
 */
export const BUNDLE_RUN = {
  env: { DENO_NO_UPDATE_CHECK: "1", DENO_DIR: "/dev/null" },
  args: ["run", "-A", "--no-config", "--no-npm", "--no-code-cache", "--ext=js"],
} as const;

const fromSource = import.meta.url.endsWith("/location.ts");

function commandFile(): string {
  return realPath(Deno.build.standalone ? Deno.execPath() : fromFileUrl(Deno.mainModule));
}

/** The prefix that the running command is installed under; undefined when it runs from the source. */
export function installPrefix(): string | undefined {
  return fromSource ? undefined : dirname(dirname(commandFile()));
}

/** The folder of the shipped profiles and the viewer table. */
export function profilesDir(): string {
  return fromSource ? fromFileUrl(new URL("../../profiles", import.meta.url)) : `${installPrefix()}/${LAYOUT.profiles}`;
}

/** How to run this command again, and the files that this takes; undefined when it runs from the source. */
export function ownCommand(): { argv: string[]; env: Record<string, string>; files: string[] } | undefined {
  if (fromSource) return undefined;
  const file = commandFile();
  if (Deno.build.standalone) return { argv: [file], env: {}, files: [file] };
  const runtime = realPath(Deno.execPath());
  return { argv: [runtime, ...BUNDLE_RUN.args, file], env: BUNDLE_RUN.env, files: [runtime, file] };
}
