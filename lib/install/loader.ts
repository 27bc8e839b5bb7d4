// At each start Deno parses a module to look for imports, and copies it, before V8 parses it to run
// it. So Deno is given a module of a few lines, which evaluates the bundle. That was measured to
// save over 10% of the CPU time that opening a file takes. To measure it again, compare the user
// and system time of many runs of an installed `firedoor-open`, with a plain bundle in its launcher
// and without.
//
// `evalContext` is an `eval` that can use compiled code (code_cache.ts). It is not Deno's public
// interface, so the plain `eval` stands by. Only the installed bundle is evaluated, never any input.

import { createHash } from "node:crypto";

/** A bundle as a function: evaluated code has no `import.meta`, strict mode or top-level `await`. */
export function asFunction(bundle: string): string {
  const code = bundle.replaceAll("import.meta", "importMeta");
  return `(async function (importMeta) {\n"use strict";\n${code}})\n`;
}

/** A bundle as a function, in the file at `path`. */
export interface FunctionFile {
  path: string;
  text: string;
}

/**
 * The name that compiled code is kept under. Deno tells the versions of a long text apart by their
 * length alone, so the name has a digest. It has no prefix, so one cache serves them all.
 */
function nameOf(text: string): string {
  return `file:///firedoor-${createHash("sha256").update(text).digest("hex").slice(0, 16)}.js`;
}

/** Code that makes `start` that function. */
export function compilingText({ path, text }: FunctionFile): string {
  return `const code = Deno.readTextFileSync(${JSON.stringify(path)});
const name = "${nameOf(text)}";
const start = Deno[Deno.internal]?.core?.evalContext?.(code, name)[0] ?? (0, eval)(code);
`;
}

/** The module that calls that function. */
export function loaderText(file: FunctionFile): string {
  return `${compilingText(file)}await start(import.meta);\n`;
}
