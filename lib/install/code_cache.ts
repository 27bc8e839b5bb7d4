// V8's compiled code for the bundles, which spares each start a quarter of the time that opening a
// file or running a command would take. It is made by the build, and installed beside the bundles,
// read-only. So only those who could change the bundles can change it.
//
// Deno keeps such code in SQLite files, by a name that loader.ts gives it. V8 ignores what another
// version or other flags have made. Without a usable cache, the bundle is parsed.

import { readDir } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { LAYOUT } from "../shared/installation/location.ts";
import { asFunction, compilingText } from "./loader.ts";
import type { Part } from "./parts.ts";

/** Its folder among what is built. */
export const BUILT_CACHE = "cache";

/**
 * Makes V8 compile every function at once, and not at its first call, so that the cache has them
 * all. A start needs this flag to use the cache, and is slowed by it without one.
 */
export const EAGER = "--v8-flags=--no-lazy";

const DATABASE = /^\w+_cache_v\d+$/;

/** Moves all of each database's log into it, so that an upgrade replaces it in one step. */
export const MERGE_LOGS = `import { DatabaseSync } from "node:sqlite";
for (const path of Deno.args) {
  const database = new DatabaseSync(path);
  database.exec("PRAGMA wal_checkpoint(TRUNCATE)");
  database.close();
}`;

/** Writes a module into `built` that compiles a bundle without running it. Gives its path. */
export function writeCompiler(built: string, script: string): string {
  const [path, module] = [`${built}/${script}.function`, `${built}/${script}.compile.js`];
  const text = asFunction(Deno.readTextFileSync(`${built}/${script}.js`));
  Deno.writeTextFileSync(path, text);
  Deno.writeTextFileSync(module, compilingText({ path, text }));
  return module;
}

/** The names of the databases that have been built. */
export function databasesIn(built: string): string[] {
  const names = attempt(() => readDir(`${built}/${BUILT_CACHE}`)) ?? [];
  return names.filter((name) => DATABASE.test(name)).sort();
}

/** What lies in each folder that stands in the way of a file, since a part cannot be a folder. */
function blockingPart(folder: string): Part {
  return {
    path: `${folder}/README`,
    mode: 0o644,
    text: "This folder keeps the cache unchanged.\n",
  };
}

/**
 * The cache's files. No mode stops root from writing, and a writer would wait for anyone who locks
 * a file. But SQLite only reads a database whose index, `-shm`, it cannot open for writing, and
 * nobody can do that to a folder. The empty log has to be there too. Deno would make `npm`.
 */
export function cacheParts(prefix: string, built: string): Part[] {
  const folder = `${prefix}/${LAYOUT.cache}`;
  const databases = databasesIn(built).flatMap((name) => [
    blockingPart(`${folder}/${name}-shm`),
    { path: `${folder}/${name}-wal`, mode: 0o444, text: "" },
    { path: `${folder}/${name}`, mode: 0o444, from: `${built}/${BUILT_CACHE}/${name}` },
  ]);
  return [blockingPart(`${folder}/npm`), ...databases];
}
