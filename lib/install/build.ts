import { fromFileUrl } from "@std/path/posix";
import { Failure } from "../failure.ts";
import { COMMANDS } from "../manual/commands.ts";
import { JITLESS, QUICK_START, SMALL } from "../self/location.ts";

/** Compiled binaries, or bundles that share one private copy of `deno`. */
export type Form = "compiled" | "bundle";

/** The scripts that become commands. */
export const SCRIPTS: string[] = Object.keys(COMMANDS);

/** How V8 is set up for a script. Some also run inside sandboxes. */
export function v8Flags(script: string): string {
  return ["check", "shim"].includes(script)
    ? JITLESS
    : ["broker", "service", "run"].includes(script)
    ? SMALL
    : QUICK_START;
}

/** The checkout. */
export const ROOT = fromFileUrl(new URL("../..", import.meta.url)).replace(/\/$/, "");

/** Thrown when `deno compile` cannot download the runtime that it builds binaries from. */
export class NoRuntime extends Failure {
  override name = "NoRuntime";
}

async function deno(what: string, args: string[], env: Record<string, string> = {}): Promise<void> {
  const command = new Deno.Command(Deno.execPath(), { args, cwd: ROOT, env: { ...env, NO_COLOR: "1" } });
  const { success, stderr } = await command.output();
  if (success) return;
  const said = new TextDecoder().decode(stderr).replace(/Stack backtrace.*/s, "").replace(/\s+/g, " ").trim();
  if (said.includes("Setting up base binary")) throw new NoRuntime("cannot download Deno's compile runtime");
  throw new Failure(`cannot ${what}: ${said}`);
}

/**
 * Start-up time grows with a bundle's size, so each is minified. The minifier turns `using a = open(); a.lock()` into
 * `open().lock()`, which never closes; it leaves alone a variable that is named twice.
 */
export async function bundle(name: string, path: string): Promise<void> {
  await deno(`bundle ${name}.ts`, ["bundle", "-q", "-o", `${path}.full.js`, `scripts/${name}.ts`]);
  const full = Deno.readTextFileSync(`${path}.full.js`);
  Deno.writeTextFileSync(
    `${path}.full.js`,
    full.replace(/^ *(?:await )?using (\w+) = /gm, "$&globalThis.never ? $1 : "),
  );
  await deno(`minify ${name}.ts`, ["bundle", "-q", "--minify", "-o", `${path}.js`, `${path}.full.js`]);
  if (/(?<!(?:using |,)[\w$]+=)globalThis\.never\?/.test(Deno.readTextFileSync(`${path}.js`))) {
    throw new Failure(`cannot minify ${name}.ts: a "using" declaration is lost`);
  }
}

/** Bundles each script into `folder`, as `NAME.js`. */
export async function bundleAll(folder: string): Promise<void> {
  const bundleScript = (name: string) => bundle(name, `${folder}/${name}`);
  const [first, ...others] = SCRIPTS;

  // With an empty cache, Deno downloads its bundler. Several downloads at once destroy each other's file.
  await bundleScript(first);
  await Promise.all(others.map(bundleScript));
}

/** Compiles each bundle in `bundles` into `folder`. With `standIn`, the module graph is checked, and nothing runs. */
export async function compileAll(bundles: string, folder: string, standIn: boolean): Promise<void> {
  for (const name of SCRIPTS) {
    // A compiled binary would keep its code cache in /tmp, where others can replace it.
    const flags = ["-q", "-A", "--no-config", "--no-check", "--no-npm", "--no-code-cache", v8Flags(name)];
    const args = ["compile", ...flags, "-o", `${folder}/firedoor-${name}`, `${bundles}/${name}.js`];
    await deno(`compile ${name}.ts`, args, standIn ? { DENORT_BIN: "/bin/true" } : {});
  }
}

/** Builds the commands into `folder` in the wanted form, or else as bundles. Returns the form. */
export async function build(folder: string, wanted: Form): Promise<Form> {
  await bundleAll(folder);
  try {
    if (wanted === "compiled") await compileAll(folder, folder, false);
    return wanted;
  } catch (error) {
    if (!(error instanceof NoRuntime)) throw error;
    return "bundle";
  }
}
