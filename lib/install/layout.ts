import { dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { isLiteral } from "../firejail/spelling.ts";
import { encode } from "../linux/bytes.ts";
import { copyAll } from "../linux/copy.ts";
import { open } from "../linux/descriptor.ts";
import {
  ensureDir,
  isWithin,
  missingFolders,
  readDir,
  readText,
  remove,
  removeTree,
} from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { replaceFile, replaceLink } from "../linux/replace_file.ts";
import { lstat } from "../linux/stat.ts";
import { manualFiles } from "./manual/files.ts";
import { type Form, ROOT, SCRIPTS, SHARED_BINARY } from "./build.ts";
import { commandLauncher, shimLaunchers } from "./launcher.ts";
import { bundlePath, LAYOUT } from "../shared/installation/location.ts";

/** A file of an installation: a text, a copy of another file, or a symlink. */
export type Part =
  & { path: string; mode: number }
  & ({ text: string } | { from: string } | { link: string });

/** The commands that lie in `bin`. The shim has only a link there. */
const IN_BIN = SCRIPTS.filter((script) => script !== "shim");

function commandPath(prefix: string, script: string): string {
  return `${prefix}/${LAYOUT.commands}/firedoor-${script}`;
}

function shimLink(prefix: string): Part {
  return { path: commandPath(prefix, "shim"), mode: 0o777, link: `../${LAYOUT.shim}` };
}

/**
 * Deno parses a module once more than V8 does, at each start, to look for imports. In a string it finds none to parse,
 * which saves a tenth of the processor time that opening a file takes.
 */
function asString(bundle: string): string {
  const body = `(async function(importMeta){"use strict";${
    bundle.replaceAll("import.meta", "importMeta")
  }})`;
  return `await (0, eval)(${JSON.stringify(body)})(import.meta);\n`;
}

/** The runtime and the commands of an installation. */
function commandParts(prefix: string, form: Form, built: string): Part[] {
  const bundlePart = (script: string) => {
    const text = asString(Deno.readTextFileSync(`${built}/${script}.js`));
    return { path: bundlePath(prefix, script), mode: 0o644, text };
  };
  const code = form === "compiled"
    ? [{ path: `${prefix}/${LAYOUT.compiled}`, mode: 0o755, from: `${built}/${SHARED_BINARY}` }]
    : [
      { path: `${prefix}/${LAYOUT.runtime}`, mode: 0o755, from: Deno.execPath() },
      ...SCRIPTS.map(bundlePart),
    ];

  return [
    ...code,
    ...Object.entries(shimLaunchers(prefix, form)).map(([path, text]) => ({
      path,
      mode: 0o755,
      text,
    })),
    shimLink(prefix),
    ...IN_BIN.map((script) => ({
      path: commandPath(prefix, script),
      mode: 0o755,
      text: commandLauncher(prefix, form, script),
    })),
  ];
}

/** What the commands need in every form: the profiles, the manual and a copy of `env`. */
function supportParts(prefix: string, built: string): Part[] {
  // A tarball has the profiles beside the commands.
  const source = lstat(`${built}/profiles`) ? built : ROOT;
  if (!isLiteral(prefix) || prefix.includes("=")) {
    throw new Failure(
      `cannot install in ${
        quote(prefix)
      }: firejail or env would misread that path; choose a plainer one`,
    );
  }
  const profiles = `${prefix}/${LAYOUT.profiles}`;
  const parts: Part[] = readDir(`${source}/profiles`).sort().map((name) => ({
    path: `${profiles}/${name}`,
    mode: 0o644,
    // Firejail does not look for an include beside the file that names it.
    text: readText(`${source}/profiles/${name}`)!.replace(
      /^include (?=firedoor-\S+\.inc$)/gm,
      () => `include ${profiles}/`,
    ),
  }));
  for (const [path, text] of Object.entries(manualFiles())) {
    parts.push({ path: `${prefix}/${path}`, mode: 0o644, text });
  }
  parts.push({ path: `${prefix}/${LAYOUT.env}`, mode: 0o755, from: "/usr/bin/env" });
  return parts;
}

/** The files of an installation, each after those that it needs. `built` holds the bundles and the binary. */
export function planInstall(prefix: string, form: Form, built: string): Part[] {
  return [...supportParts(prefix, built), ...commandParts(prefix, form, built)];
}

/** The same for what `compileAll` has built, which needs neither a runtime nor launchers. */
export function planStandalone(prefix: string, built: string): Part[] {
  const binary = (script: string, path: string) => ({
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

/** The folders below a prefix that hold nothing but firedoor's files. */
function ownFolders(prefix: string): string[] {
  return [LAYOUT.runtime, LAYOUT.profiles].map((path) => dirname(`${prefix}/${path}`));
}

/** Writes the parts, with the folders that lead to them. */
export function writeFiles(parts: readonly Part[]): void {
  const umask = Deno.umask(0o022);
  try {
    for (const part of parts) {
      ensureDir(dirname(part.path), 0o755);
      if ("link" in part) replaceLink(part.path, part.link);
      else {replaceFile(part.path, (file) => {
          if ("text" in part) return file.write(encode(part.text));
          using source = open(part.from);
          copyAll(source, file);
        }, part.mode);}
    }
  } finally {
    Deno.umask(umask);
  }
}

/** The list of the folders that installing has made, such as `share/man/man5`, which others may come to share. */
function madeList(prefix: string): { path: string; folders: string[] } {
  const path = `${prefix}/${dirname(LAYOUT.runtime)}/folders`;
  return {
    path,
    folders: readText(path)?.split("\n").filter((folder) => isWithin(folder, prefix)) ?? [],
  };
}

/** The folders at and below `prefix` that the parts need, and that are not there yet. */
export function foldersToMake(prefix: string, parts: readonly Part[]): string[] {
  const missing = new Set(parts.flatMap(({ path }) => missingFolders(path)));
  return [...missing].filter((folder) => isWithin(folder, prefix));
}

/** Installs the parts, and then removes what an earlier installation had beyond them. */
export function writeParts(
  prefix: string,
  given: readonly Part[],
  made: readonly string[] = foldersToMake(prefix, given),
): void {
  const { path, folders } = madeList(prefix);
  const parts = [
    { path, mode: 0o644, text: [...new Set([...folders, ...made])].join("\n") },
    ...given,
  ];
  writeFiles(parts);
  const prune = (path: string) => {
    if (parts.some((part) => part.path === path)) return;
    if (!parts.some((part) => part.path.startsWith(`${path}/`))) return removeTree(path);
    for (const name of readDir(path)) prune(`${path}/${name}`);
  };
  ownFolders(prefix).forEach(prune);
}

/** What an installation under `prefix` consists of, as far as it is there. */
export function installedPaths(prefix: string): string[] {
  return [
    ...SCRIPTS.map((script) => commandPath(prefix, script)),
    ...Object.keys(manualFiles()).map((path) => `${prefix}/${path}`),
    ...ownFolders(prefix),
  ]
    .filter((path) => lstat(path));
}

/** Removes an installation. Users' configs stay. */
export function uninstall(prefix: string): void {
  const { folders } = madeList(prefix);
  for (const path of installedPaths(prefix)) removeTree(path);
  // Only an empty one can be removed.
  for (const folder of folders.sort().reverse()) {
    attempt(() => lstat(folder)?.kind === "directory" && remove(folder));
  }
}
