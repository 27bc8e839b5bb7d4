import { decode } from "./bytes.ts";
import { Descriptor } from "./descriptor.ts";
import { readText } from "./files.ts";
import { libc } from "./libc.ts";

const prctl = libc("prctl", { parameters: ["i32", "u64"], result: "i32" });

/**
 * The variables in which a command's launcher (lib/install/launcher.ts) carries things past the
 * runtime's start.
 */
export const CARRIED = {
  environment: "FIREDOOR_CARRIED_ENVIRONMENT",
  arguments: "FIREDOOR_CARRIED_ARGUMENTS",
  directory: "FIREDOOR_CARRIED_DIRECTORY",
  process: "FIREDOOR_CARRIED_PROCESS",
} as const;

/** What stays out of `Deno.env`, where the runtime or this module would read it. */
export const RUNTIME_VARIABLE = /^(?:DENO|NODE|OTEL|FIREDOOR_CARRIED)_/;

/**
 * The value that the launcher has spread over `NAME_0`, `NAME_1` and so on; empty if there is none.
 */
function carried(name: string): string {
  const parts: string[] = [];
  while (true) {
    const part = Deno.env.get(`${name}_${parts.length}`);
    if (!part) return parts.join("");
    parts.push(part);
  }
}

/** The strings of a text in which each ends with a NUL. */
function splitStrings(text: string): string[] {
  return text.split("\0").slice(0, -1);
}

function carriedStrings(name: string): string[] | undefined {
  const encoded = carried(name);
  return encoded ? splitStrings(decode(Uint8Array.fromBase64(encoded))) : undefined;
}

/**
 * This process's arguments, with the bytes that `Deno.args` replaces because they are not UTF-8.
 */
export function rawArguments(): string[] {
  if (Deno.args.length === 0) return carriedStrings(CARRIED.arguments) ?? [];
  if (!Deno.args.some((argument) => argument.includes("\ufffd"))) return Deno.args;
  return splitStrings(readText("/proc/self/cmdline")!).slice(-Deno.args.length);
}

let variables: Record<string, string> | undefined;

/** The environment that the caller gave this command, values that are not UTF-8 included. */
export function environment(): Readonly<Record<string, string>> {
  if (variables) return variables;

  variables = Object.create(null) as Record<string, string>;
  const entries = carriedStrings(CARRIED.environment) ??
    splitStrings(readText("/proc/self/environ")!);
  for (const entry of entries) {
    const at = entry.indexOf("=");
    if (at > 0) variables[entry.slice(0, at)] ??= entry.slice(at + 1);
  }
  return variables;
}

/** Adds a variable to what `environment` gives, as if the caller had set it. */
export function addVariable(name: string, value: string): void {
  variables = Object.assign(Object.create(null), environment(), { [name]: value });
}

/**
 * The `env` of uutils before 0.2 stays as the runtime's parent, under the id that the caller knows,
 * and dies of any signal that is meant for the command. Its death then counts as a TERM.
 */
function endWithLauncher(): void {
  const launcher = Number(carried(CARRIED.process));
  if (!launcher || launcher === Deno.pid) return;

  const [PR_SET_PDEATHSIG, SIGTERM] = [1, 15n];
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  const hasDiedAlready = Deno.ppid !== launcher;
  if (hasDiedAlready) Deno.kill(Deno.pid, "SIGTERM");
}

/**
 * Gives this process back what a launcher has kept from the runtime's start: `Deno.env`, and a
 * deleted directory.
 */
export function resumeFromLauncher(): void {
  if (!carried(CARRIED.environment)) return;
  endWithLauncher();

  for (const [name, value] of Object.entries(environment())) {
    if (!RUNTIME_VARIABLE.test(name)) Deno.env.set(name, value);
  }

  const fd = carried(CARRIED.directory);
  if (!fd) return;
  using directory = new Descriptor(Number(fd), "the working directory");
  Deno.chdir(`/proc/self/fd/${directory.fd}`);
}

/** The fields of `/proc/self/status`, such as `NoNewPrivs`. */
export function processStatus(): Record<string, string> {
  const lines = readText("/proc/self/status")!.split("\n");
  return Object.fromEntries(lines.map((line) => line.split(":\t")));
}

/** The path or name that this command was called by, which may be a symlink's. */
export function calledAs(): string {
  const words = splitStrings(readText("/proc/self/cmdline")!);
  return words[words.length - Deno.args.length - 1];
}
