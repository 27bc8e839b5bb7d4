/**
 * The module that Deno is given in a bundle's place. It reads the bundle, and evaluates that.
 *
 * At each start Deno parses a module to look for imports, and copies it, before V8 parses it to run
 * it. Sparing a bundle that was measured to save over 10% of the CPU time that opening a file takes.
 * To measure it again, compare the user and system time of many runs of an installed
 * `firedoor-open`, with the loader and with the bundle in its launcher.
 *
 * Only the installed bundle is evaluated, never any input.
 */
export function loaderText(bundle: string): string {
  return `// Evaluated code is no module: it has no import.meta, strict mode or top-level await.
const code = Deno.readTextFileSync(${
    JSON.stringify(bundle)
  }).replaceAll("import.meta", "importMeta");
await (0, eval)(\`(async function (importMeta) { "use strict"; \${code}\\n})\`)(import.meta);
`;
}
