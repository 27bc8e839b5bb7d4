import { readText } from "./files.ts";

/** This process's arguments, with the bytes that `Deno.args` replaces because they are not UTF-8. */
export function rawArguments(): string[] {
  if (!Deno.args.some((argument) => argument.includes("\ufffd"))) return Deno.args;
  return readText("/proc/self/cmdline")!.split("\0").slice(0, -1).slice(-Deno.args.length);
}

/** What a bundle's first line sets for Deno. */
export const RUNTIME_VARIABLES = { DENO_NO_UPDATE_CHECK: "1", DENO_DIR: "/dev/null", DENO_LOG: "off" } as const;

let variables: Record<string, string> | undefined;

/** The environment that this process started with, values that are not UTF-8 included. */
export function environment(): Readonly<Record<string, string>> {
  if (variables) return variables;
  variables = Object.create(null) as Record<string, string>;
  for (const entry of readText("/proc/self/environ")!.split("\0")) {
    const at = entry.indexOf("=");
    if (at > 0) variables[entry.slice(0, at)] ??= entry.slice(at + 1);
  }
  // They would break a Deno that a user's program starts.
  if (variables.DENO_DIR === RUNTIME_VARIABLES.DENO_DIR) {
    for (const name in RUNTIME_VARIABLES) {
      delete variables[name];
    }
  }
  return variables;
}

/** The fields of `/proc/self/status`, such as `NoNewPrivs`. */
export function processStatus(): Record<string, string> {
  return Object.fromEntries(readText("/proc/self/status")!.split("\n").map((line) => line.split(":\t")));
}

/** The path or name that this command was called by, which may be a symlink's. */
export function calledAs(): string {
  return readText("/proc/self/cmdline")!.split("\0").at(-2 - Deno.args.length)!;
}
