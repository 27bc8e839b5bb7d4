// The released firedoor, for tests that compare today's with it or upgrade from it.

import { run, succeeded } from "./process.ts";

/** The release's source, which released.sh has unpacked. */
export const RELEASED_SOURCE = "/opt/released/a0bbdf9";

/** Today's source. */
export const SOURCE = "/opt/src";

/** Where the machine has today's commands. */
export const PREFIX = "/usr/local";

async function installer(source, ...args) {
  succeeded(
    await run(["deno", "run", "-A", "--cached-only", "scripts/install.ts", ...args], {
      cwd: source,
    }),
  );
}

/** Installs the release beside today's commands, where stock sandboxes see it too. Gives its prefix. */
export async function installRelease(prefix = "/usr/released") {
  await installer(RELEASED_SOURCE, "install", "--bundle", `--prefix=${prefix}`);
  return prefix;
}

/** Puts the release in the place of today's commands, as on a machine that has never had a later one. */
export async function goBackToRelease() {
  await installer(SOURCE, "uninstall");
  await installRelease(PREFIX);
}

/** Installs today's commands over the release, as a user would. */
export async function upgrade() {
  const flags = Deno.env.get("THROWAWAY_MACHINE") === "bundle" ? ["--bundle"] : [];
  await installer(SOURCE, "install", ...flags);
}
