import { dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { envQuote } from "../firejail/pack_command.ts";
import { isLiteral } from "../firejail/spelling.ts";
import { encode } from "../linux/bytes.ts";
import { copyAll } from "../linux/copy.ts";
import { open } from "../linux/descriptor.ts";
import { ensureDir, isWithin, readDir, readText, remove, removeTree } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { replaceFile, replaceLink } from "../linux/replace_file.ts";
import { lstat } from "../linux/stat.ts";
import { manualFiles } from "../manual/files.ts";
import { type Form, ROOT, SCRIPTS, v8Flags } from "./build.ts";
import { BUNDLE_RUN, JITLESS, LAYOUT, QUICK_START } from "../self/location.ts";

/** A file of an installation: a text, a copy of another file, or a symlink. */
export type Part = { path: string; mode: number } & ({ text: string } | { from: string } | { link: string });

/** The kernel reads no more of a script's first line. */
const SHEBANG_LIMIT = 255;

/**
 * A script's first line cannot quote its interpreter, and is short. Under a prefix with a space, or a long one, the shim
 * needs a profile that shows `env`.
 */
function shimInterpreter(prefix: string): string {
  return prefix.includes(" ") || encode(prefix).length > 40 ? "/usr/bin/env" : `${prefix}/${LAYOUT.env}`;
}

function shebang(prefix: string, script: string): string {
  const env = Object.entries(BUNDLE_RUN.env).map(([name, value]) => `${name}=${value}`);
  const start = `#!${script === "shim" ? shimInterpreter(prefix) : "/usr/bin/env"} -S`;
  const words = [start, ...env, envQuote(`${prefix}/${LAYOUT.runtime}`), ...BUNDLE_RUN.args];
  // Under a long prefix, the flags that only save time and memory give way.
  const choices = v8Flags(script) === JITLESS ? [[JITLESS]] : [[v8Flags(script)], [QUICK_START], []];
  const line = choices.map((flags) => [...words, ...flags].join(" ")).find((each) =>
    encode(each).length <= SHEBANG_LIMIT
  );
  if (!line) throw new Failure(`cannot install in ${quote(prefix)}: that path is too long`);
  return line + "\n";
}

/** Deno parses a module once more than V8 does, at each start, to look for imports. In a string it finds none to parse. */
function asString(bundle: string): string {
  const body = `(async function(importMeta){"use strict";${bundle.replaceAll("import.meta", "importMeta")}})`;
  return `await (0, eval)(${JSON.stringify(body)})(import.meta);\n`;
}

/** The files of an installation, each after those that it needs. `built` holds the bundles and the binaries. */
export function planInstall(prefix: string, form: Form, built: string): Part[] {
  // A tarball has the profiles beside the commands.
  const source = lstat(`${built}/profiles`) ? built : ROOT;
  if (!isLiteral(prefix) || prefix.includes("=")) {
    throw new Failure(
      `cannot install in ${quote(prefix)}: firejail or env would misread that path; choose a plainer one`,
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
  if (form === "bundle") parts.push({ path: `${prefix}/${LAYOUT.runtime}`, mode: 0o755, from: Deno.execPath() });
  parts.push({ path: `${prefix}/${LAYOUT.env}`, mode: 0o755, from: "/usr/bin/env" });
  for (const name of SCRIPTS) {
    const content = form === "bundle"
      ? { text: shebang(prefix, name) + asString(readText(`${built}/${name}.js`)!) }
      : { from: `${built}/firedoor-${name}` };
    const path = `${prefix}/${LAYOUT.commands}/firedoor-${name}`;
    parts.push({ path: name === "shim" ? `${prefix}/${LAYOUT.shim}` : path, mode: 0o755, ...content });
    if (name === "shim") parts.push({ path, mode: 0o777, link: `../${LAYOUT.shim}` });
  }
  return parts;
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
  return { path, folders: readText(path)?.split("\n").filter((folder) => isWithin(folder, prefix)) ?? [] };
}

/** The folders at and below `prefix` that the parts need, and that are not there yet. */
export function missingFolders(prefix: string, parts: readonly Part[]): string[] {
  const above = (path: string): string[] =>
    lstat(path) || !isWithin(path, prefix) ? [] : [path, ...above(dirname(path))];
  return [...new Set(parts.flatMap(({ path }) => above(dirname(path))))];
}

/** Installs the parts, and then removes what an earlier installation had beyond them. */
export function writeParts(
  prefix: string,
  given: readonly Part[],
  made: readonly string[] = missingFolders(prefix, given),
): void {
  const { path, folders } = madeList(prefix);
  const parts = [{ path, mode: 0o644, text: [...new Set([...folders, ...made])].join("\n") }, ...given];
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
    ...SCRIPTS.map((name) => `${prefix}/${LAYOUT.commands}/firedoor-${name}`),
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
  for (const folder of folders.sort().reverse()) attempt(() => lstat(folder)?.kind === "directory" && remove(folder));
}
