// Runs the examples in the doc comments of what lib/mod.ts exports.

import { assert, assertEquals, assertMatch } from "@std/assert";
import * as library from "../../lib/mod.ts";
import { put } from "../rig/files.ts";
import { run, succeeded } from "../rig/process.ts";
import { SOURCE } from "../rig/release.ts";

const CODE_BLOCK = /^```ts\n([^]*?)^```/m;
/** A comment at the end of a statement shows what that prints. */
const SHOWN_OUTPUT = /(?<=; \/\/ ).*/g;
const IMPORT_MAP = `--import-map=${SOURCE}/deno.json`;

const deno = async (cwd, ...args) => succeeded(await run(["deno", ...args], { cwd }));

const [module] = Object.values(JSON.parse(await deno(SOURCE, "doc", "--json", "lib/mod.ts")).nodes);

/** The tags of that kind in an export's doc comment. */
function tagsOf(name, kind) {
  const [{ jsDoc }] = module.symbols.find((symbol) => symbol.name === name).declarations;
  return jsDoc?.tags?.filter((tag) => tag.kind === kind) ?? [];
}

/** Writes an example as a program, in a folder of its own beside a link to the checkout. */
function layOut(name, { doc }) {
  const code = CODE_BLOCK.exec(doc)?.[1];
  assert(code, `an example of ${name} has no code`);

  const folder = Deno.makeTempDirSync();
  Deno.symlinkSync(SOURCE, `${folder}/firedoor`);
  return { name, code, folder, path: put(`${folder}/main.ts`, code) };
}

const NAMES = Object.keys(library);
const EXAMPLES = [
  ...module.module_doc.tags.filter(({ kind }) => kind === "example")
    .map((tag) => layOut("the module", tag)),
  ...NAMES.flatMap((name) => tagsOf(name, "example").map((tag) => layOut(name, tag))),
];

Deno.test("each function and class says what it throws, and has an example that uses it", () => {
  for (const name of NAMES) {
    assert(tagsOf(name, "throws").length > 0, `${name} has no @throws`);

    const own = EXAMPLES.filter((example) => example.name === name);
    assert(own.length > 0, `${name} has no @example`);
    for (const { code } of own) assertMatch(code, new RegExp(`\\b${name}[()]`));
  }
});

Deno.test("the examples' types check", async () => {
  const programs = EXAMPLES.map(({ code }, index) =>
    put(`/data/typed/${index}.ts`, code.replace("./firedoor/", `${SOURCE}/`))
  );
  await deno("/data/typed", "check", IMPORT_MAP, ...programs);
});

for (const { name, code, folder, path } of EXAMPLES) {
  Deno.test(`the example of ${name} prints what its comments show`, async () => {
    const printed = await deno(folder, "run", "-A", "--cached-only", IMPORT_MAP, path);
    assertEquals(printed.trimEnd().split("\n"), code.match(SHOWN_OUTPUT));
  });
}
