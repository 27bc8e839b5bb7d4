// Builds the scripts into bundles and binaries, by calling `deno`.

import { basename, fromFileUrl } from "@std/path/posix";
import { toText } from "@std/streams/to-text";
import { Failure } from "../failure.ts";
import { stat } from "../linux/stat.ts";
import { BUILT_CACHE, databasesIn, EAGER, MERGE_LOGS, writeCompiler } from "./code_cache.ts";
import { COMMANDS } from "./manual/commands.ts";
import { JITLESS, OPTIMISING, QUICK_START, SMALL } from "../shared/installation/location.ts";

/** One compiled binary that holds every command, or bundles that share a copy of `deno`. */
export type Form = "compiled" | "bundle";

/** The scripts that become commands. */
export const SCRIPTS: string[] = Object.keys(COMMANDS);

/** The bundle for the actions of `firedoor-profile` that only read. */
export const PROFILE_READING = "profile-reading";

/** The bundles that an installation has. */
export const BUNDLES: string[] = [...SCRIPTS, PROFILE_READING];

/** The name of the binary that `build` compiles. */
export const SHARED_BINARY = "firedoor";

/** How V8 is set up for a script. */
export function v8Flags(script: string): string {
  const runsInSandboxes = ["check", "shim"].includes(script);
  const staysRunning = ["broker", "service", "run"].includes(script);
  if (runsInSandboxes) return JITLESS;

  // Linting a folder of profiles takes half the time with the optimising compilers.
  if (script === PROFILE_READING) return OPTIMISING;

  // These run little of their code twice, so even the baseline compiler costs more than it saves.
  const opensFiles = ["open", "broker"].includes(script);
  const flags = staysRunning ? SMALL : QUICK_START;
  return opensFiles ? `${flags},--no-sparkplug` : flags;
}

const FINAL_SLASH = /\/$/;
const BACKTRACE = /Stack backtrace.*/s;
const SPACES = /\s+/g;

/** The checkout. */
export const ROOT: string = fromFileUrl(new URL("../..", import.meta.url)).replace(FINAL_SLASH, "");

/** Thrown when `deno compile` cannot download the runtime that it builds binaries from. */
export class NoRuntime extends Failure {
  override name = "NoRuntime";
}

/** Runs `deno` in the checkout. `what` is the action that an error names. */
async function deno(what: string, args: string[], env: Record<string, string> = {}): Promise<void> {
  const child = new Deno.Command(Deno.execPath(), {
    args,
    cwd: ROOT,
    env: { ...env, NO_COLOR: "1" },
    stdin: "null",
    stdout: "null",
    stderr: "piped",
  }).spawn();
  const [{ success }, errors] = await Promise.all([child.status, toText(child.stderr)]);
  if (success) return;

  const reason = errors.replace(BACKTRACE, "").replace(SPACES, " ").trim();
  if (reason.includes("Setting up base binary")) {
    throw new NoRuntime("cannot download Deno's compile runtime");
  }
  throw new Failure(`cannot ${what}: ${reason}`);
}

/**
 * Bundles a script into `PATH.js`. It is not minified: the minifier drops a `using` whose variable
 * is named once.
 */
export async function bundle(name: string, path: string): Promise<void> {
  const entry = name === PROFILE_READING ? "lib/profile/reading_main.ts" : `scripts/${name}.ts`;
  await deno(`bundle ${name}.ts`, ["bundle", "-q", "-o", `${path}.js`, entry]);
}

/** Bundles each script into `folder`, as `NAME.js`. */
export async function bundleAll(folder: string): Promise<void> {
  const bundleScript = (name: string) => bundle(name, `${folder}/${name}`);
  const [first, ...others] = BUNDLES;

  // With an empty cache, Deno downloads its bundler. Several downloads at once destroy each other.
  await bundleScript(first);
  await Promise.all(others.map(bundleScript));
}

/** Has V8 compile the bundles in `folder`, each under the flags that it will run with. */
async function cacheCode(folder: string): Promise<void> {
  const cache = `${folder}/${BUILT_CACHE}`;
  const flags = ["--no-config", "--no-npm"];

  for (const name of BUNDLES.filter((each) => each !== "shim")) {
    const args = ["run", "-A", ...flags, EAGER, v8Flags(name), writeCompiler(folder, name)];
    await deno(`compile ${name}.js`, args, { DENO_DIR: cache, DENO_NO_UPDATE_CHECK: "1" });
  }

  const databases = databasesIn(folder).map((name) => `${cache}/${name}`);
  await deno("store the compiled code", ["eval", ...flags, MERGE_LOGS, ...databases]);
}

async function compile(
  entry: string,
  output: string,
  { v8, standIn }: { v8: string; standIn: boolean },
): Promise<void> {
  // A compiled binary would keep its code cache in /tmp, where others can replace it.
  const flags = ["-q", "-A", "--no-config", "--no-check", "--no-npm", "--no-code-cache", v8];
  const env: Record<string, string> = standIn ? { DENORT_BIN: "/bin/true" } : {};
  await deno(`compile ${basename(output)}`, ["compile", ...flags, "-o", output, entry], env);
}

/**
 * Compiles each bundle in `folder` into a standalone binary there. With `standIn`, the module graph
 * is checked, and the binaries do not run.
 */
export async function compileAll(folder: string, { standIn }: { standIn: boolean }): Promise<void> {
  for (const name of SCRIPTS) {
    const binary = `${folder}/firedoor-${name}`;
    await compile(`${folder}/${name}.js`, binary, { v8: v8Flags(name), standIn });
  }
}

/**
 * The shared binary's main module. Its first argument names the command. For the shim, the second
 * is its path.
 */
function sharedEntry(): string {
  const cases = SCRIPTS.map((name) =>
    `  case "firedoor-${name}": await import("./${name}.js"); break;`
  );

  return `const name = Deno.args.shift();
if (name === "firedoor-shim") Deno.args.shift();
switch (name) {
${cases.join("\n")}
  default: console.error("firedoor: this is the runtime of the firedoor-* commands; run one of those"); Deno.exit(2);
}
`;
}

/**
 * Compiles the bundles in `folder` into one binary there. V8's flags are fixed by then, so all get
 * the shim's.
 */
async function compileShared(folder: string): Promise<void> {
  const entry = `${folder}/${SHARED_BINARY}.js`;
  Deno.writeTextFileSync(entry, sharedEntry());
  await compile(entry, `${folder}/${SHARED_BINARY}`, { v8: JITLESS, standIn: false });
}

/** The form of what `build` has left in a folder, or of an unpacked tarball. */
export function builtForm(folder: string): Form {
  return stat(`${folder}/${SHARED_BINARY}`) ? "compiled" : "bundle";
}

/**
 * Builds the bundles into `folder`, and the binary too if it is wanted and can be had. Returns the
 * form.
 */
export async function build(folder: string, wanted: Form): Promise<Form> {
  await bundleAll(folder);
  await cacheCode(folder);
  try {
    if (wanted === "compiled") await compileShared(folder);
    return wanted;
  } catch (error) {
    if (!(error instanceof NoRuntime)) throw error;
    return "bundle";
  }
}
