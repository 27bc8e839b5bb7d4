// What a program has written against the released lib/mod.ts works with today's.

import { assert, assertEquals } from "@std/assert";
import { lostFields } from "../rig/fields.ts";
import { put } from "../rig/files.ts";
import { run, succeeded } from "../rig/process.ts";
import { RELEASED_SOURCE, SOURCE } from "../rig/release.ts";

const deno = async (cwd, ...args) => succeeded(await run(["deno", ...args], { cwd }));

const doc = JSON.parse(await deno(RELEASED_SOURCE, "doc", "--json", "lib/mod.ts"));
const EXPORTS = Object.values(doc.nodes)[0].symbols
  .filter(({ declarations }) => declarations[0].declarationKind === "export")
  .map(({ name, declarations }) => ({
    name,
    isValue: ["function", "class"].includes(declarations[0].kind),
  }));

/** The types whose values a program writes itself. These may gain only optional fields. */
const WRITTEN = ["Sandbox", "Launch", "Policy", "RunOptions", "ContextOptions"];

const PROGRAM = `import * as firedoor from "./firedoor/lib/mod.ts";

const host = firedoor.inspectHost();
const path = "/data/a.profile";
const profile = firedoor.loadProfile(path, host, { cwd: "/" });
const context = firedoor.profileContext(host, { version: "0.9.72" });
const launch = firedoor.planLaunch({ command: ["grep", "-q", "noroot", path], read: [path] }, host);
const run = await firedoor.runUnderPolicy({ timeoutMs: 30_000, read: [path] }, ["sort"], { input: "b\\na\\n" });
const refusal = await firedoor.runUnderPolicy({}, ["absent"]).catch((error) => error);
const access = firedoor.explainAccess(profile, "/srv");

console.log(JSON.stringify({
  results: {
    spawned: await firedoor.spawnLaunch(launch).status,
    sorted: run.stdout,
    refusal: refusal instanceof firedoor.Failure && refusal.status,
    access: access.access,
    flat: firedoor.flattenProfile(profile).split("\\n").filter((line) => /^\\w/.test(line)),
  },
  reports: {
    run,
    access,
    launch: { argv: launch.argv, cwd: launch.cwd },
    explanation: firedoor.explainProfile(profile),
    findings: firedoor.lintProfiles(["/data/bad.profile"], context),
    obstacles: firedoor.findObstacles({ ...host, firejail: undefined }),
  },
}));
firedoor.execLaunch(firedoor.planLaunch({ command: ["echo", "replaced"] }, host));
`;

/** Writes a program beside a link to a checkout, as the manual lays them out, and gives its folder. */
function layOut(source, program) {
  const folder = Deno.makeTempDirSync();
  Deno.symlinkSync(source, `${folder}/firedoor`);
  put(`${folder}/main.ts`, program);
  return folder;
}

const IMPORT_MAP = "--import-map=firedoor/deno.json";

/** What a program prints with the released library, and with today's. */
function runWithBoth(program) {
  const runWith = (source) =>
    deno(layOut(source, program), "run", "-A", "--cached-only", IMPORT_MAP, "main.ts");
  return Promise.all([runWith(RELEASED_SOURCE), runWith(SOURCE)]);
}

Deno.test("each released export is there, each type has its fields, and a released program's types check", async () => {
  assert(WRITTEN.every((name) => EXPORTS.some((each) => each.name === name)));
  const claims = [
    `import type * as released from "${RELEASED_SOURCE}/lib/mod.ts";`,
    "type Fits<Narrow extends Wide, Wide> = Narrow;",
    ...EXPORTS.map(({ name, isValue }) =>
      isValue
        ? `firedoor.${name};`
        : `type Has${name} = Fits<keyof released.${name}, keyof firedoor.${name}>;`
    ),
    ...WRITTEN.map((name) => `type Takes${name} = Fits<released.${name}, firedoor.${name}>;`),
  ];

  await deno(layOut(SOURCE, [...claims, PROGRAM].join("\n")), "check", IMPORT_MAP, "main.ts");
});

Deno.test("a program that calls each released function gets the same results, and each field", async () => {
  assertEquals(
    EXPORTS.filter(({ name, isValue }) => isValue && !PROGRAM.includes(`firedoor.${name}`)),
    [],
  );
  put("/data/a.profile", "noroot\nblacklist /srv\n#firedoor url https\n");
  put("/data/bad.profile", "blaklist /a\n");

  const [released, today] = (await runWithBoth(PROGRAM)).map((output) => {
    const [json, last] = output.split("\n");
    return { ...JSON.parse(json), last };
  });

  assertEquals([today.results, today.last], [released.results, released.last]);
  assertEquals(lostFields(released.reports, today.reports), []);
});

Deno.test("the released manual's programs end with the same line", async () => {
  const pages = ["developing", "run"].map((page) =>
    Deno.readTextFileSync(`${RELEASED_SOURCE}/docs/${page}.md`)
  );
  const lastLine = (output) => output.trim().split("\n").at(-1);

  for (const page of pages) {
    const [released, today] = await runWithBoth(/^```ts\n([^]*?)^```/m.exec(page)[1]);
    assertEquals(lastLine(today), lastLine(released));
  }
});
