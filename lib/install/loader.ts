// At each start Deno parses a module to look for imports, and copies it, before V8 parses it to run
// it. So Deno is given a module of one line, which evaluates the bundle. That was measured to save
// over 10% of the CPU time that opening a file takes. To measure it again, compare the user and
// system time of many runs of an installed `firedoor-open`, with a plain bundle in its launcher and
// without.
//
// Only the installed bundle is evaluated, never any input.

/** A bundle as a function: evaluated code has no `import.meta`, strict mode or top-level `await`. */
export function asFunction(bundle: string): string {
  const code = bundle.replaceAll("import.meta", "importMeta");
  return `(async function (importMeta) {\n"use strict";\n${code}})\n`;
}

/** The module that calls the function in the file at `path`. */
export function loaderText(path: string): string {
  return `await (0, eval)(Deno.readTextFileSync(${JSON.stringify(path)}))(import.meta);\n`;
}
