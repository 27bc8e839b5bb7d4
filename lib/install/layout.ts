// Which files an installation has. Nothing is written here.

import { Failure, quote } from "../failure.ts";
import { isLiteral } from "../firejail/spelling.ts";
import { readText } from "../linux/files.ts";
import { lstat } from "../linux/stat.ts";
import { listNames, NAMES_FILE } from "../open/viewer_profile.ts";
import { bundlePath, LAYOUT, loaderPath } from "../shared/installation/location.ts";
import { BUNDLES, type Form, ROOT, SCRIPTS, SHARED_BINARY } from "./build.ts";
import { cacheParts } from "./code_cache.ts";
import { commandLauncher, shimLaunchers } from "./launcher.ts";
import { asFunction, loaderText } from "./loader.ts";
import { manualFiles } from "./manual/files.ts";
import { filesBelow, type Part } from "./parts.ts";
import XDG_MIME from "./xdg_mime.sh" with { type: "text" };

/** The commands that lie in `bin`. The shim has only a link there. */
const IN_BIN = SCRIPTS.filter((script) => script !== "shim");

/** The start of a line that includes one of our own files. */
const OWN_INCLUDE = /^include (?=firedoor-\S+\.inc$)/gm;

/** Where the command of a script is installed. */
export function commandPath(prefix: string, script: string): string {
  return `${prefix}/${LAYOUT.commands}/firedoor-${script}`;
}

function shimLink(prefix: string): Part {
  return { path: commandPath(prefix, "shim"), mode: 0o777, link: `../${LAYOUT.shim}` };
}

/** The one binary, or a copy of `deno` and the bundles. */
function codeParts(prefix: string, form: Form, built: string): Part[] {
  if (form === "compiled") {
    return [{
      path: `${prefix}/${LAYOUT.compiled}`,
      mode: 0o755,
      from: `${built}/${SHARED_BINARY}`,
    }];
  }

  const runtime = { path: `${prefix}/${LAYOUT.runtime}`, mode: 0o755, from: Deno.execPath() };
  const bundles = BUNDLES.flatMap((script) => {
    const path = bundlePath(prefix, script);
    const text = asFunction(Deno.readTextFileSync(`${built}/${script}.js`));
    return [
      { path, mode: 0o644, text },
      { path: loaderPath(prefix, script), mode: 0o644, text: loaderText({ path, text }) },
    ];
  });
  return [runtime, ...cacheParts(prefix, built), ...bundles];
}

/** What starts the shim and the other commands. */
function launcherParts(prefix: string, form: Form): Part[] {
  const shim = Object.entries(shimLaunchers(prefix, form))
    .map(([path, text]) => ({ path, mode: 0o755, text }));
  const commands = IN_BIN.map((script) => ({
    path: commandPath(prefix, script),
    mode: 0o755,
    text: commandLauncher(prefix, form, script),
  }));
  return [...shim, shimLink(prefix), ...commands];
}

function requirePlainPrefix(prefix: string): void {
  if (isLiteral(prefix) && !prefix.includes("=")) return;

  const reason = "firejail or env would misread that path; choose a plainer one";
  throw new Failure(`cannot install in ${quote(prefix)}: ${reason}`);
}

function profileParts(prefix: string, built: string): Part[] {
  // A tarball has the profiles beside the commands.
  const source = lstat(`${built}/profiles`) ? `${built}/profiles` : `${ROOT}/profiles`;
  const target = `${prefix}/${LAYOUT.profiles}`;

  const profiles = filesBelow(source).filter((name) => name !== NAMES_FILE).sort().map((name) => {
    // Firejail does not look for an include beside the file that names it.
    const text = readText(`${source}/${name}`)!.replace(OWN_INCLUDE, () => `include ${target}/`);
    return { path: `${target}/${name}`, mode: text.startsWith("#!") ? 0o755 : 0o644, text };
  });
  return [...profiles, { path: `${target}/${NAMES_FILE}`, mode: 0o644, text: listNames(source) }];
}

/** What the commands need in every form: the profiles, the manual, and what sandboxes run. */
function supportParts(prefix: string, built: string): Part[] {
  requirePlainPrefix(prefix);

  const profiles = profileParts(prefix, built);
  const manual = Object.entries(manualFiles())
    .map(([path, text]) => ({ path: `${prefix}/${path}`, mode: 0o644, text }));
  const env = { path: `${prefix}/${LAYOUT.env}`, mode: 0o755, from: "/usr/bin/env" };
  const xdgMime = { path: `${prefix}/${LAYOUT.xdgMime}`, mode: 0o755, text: XDG_MIME };
  return [...profiles, ...manual, env, xdgMime];
}

/**
 * The files of an installation, each after those that it needs. `built` holds the bundles and the
 * binary.
 */
export function planInstall(prefix: string, form: Form, built: string): Part[] {
  return [
    ...supportParts(prefix, built),
    ...codeParts(prefix, form, built),
    ...launcherParts(prefix, form),
  ];
}

/** The same for what `compileAll` has built, which needs neither a runtime nor launchers. */
export function planStandalone(prefix: string, built: string): Part[] {
  const binary = (script: string, path: string): Part => ({
    path,
    mode: 0o755,
    from: `${built}/firedoor-${script}`,
  });

  return [
    ...supportParts(prefix, built),
    ...IN_BIN.map((script) => binary(script, commandPath(prefix, script))),
    binary("shim", `${prefix}/${LAYOUT.shim}`),
    shimLink(prefix),
  ];
}
