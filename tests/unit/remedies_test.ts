import { assert, assertEquals } from "@std/assert";
import { fewest } from "../../lib/profile/diagnose/remedies/fewest.ts";
import { spellPath } from "../../lib/profile/diagnose/remedies/path_words.ts";
import { parseUses } from "../../lib/profile/diagnose/remedies/uses.ts";
import { encode } from "../../lib/linux/bytes.ts";
import { matchesGlob } from "../../lib/shared/profile_reader/glob.ts";
import { parseSource } from "../../lib/shared/profile_reader/lines.ts";
import { expand } from "../../lib/shared/profile_reader/macros.ts";
import { fc } from "../rig/property.ts";

const SEEDED = { seed: 1, numRuns: 200 };

Deno.test("notes read back as they were written, each once, without a last one that is cut", () => {
  const subject = fc.string({ unit: "binary" }).filter((text) => !text.includes("\0"));
  const use = fc.record({ kind: fc.constantFrom("read", "talk"), subject });
  const uses = fc.uniqueArray(use, { selector: JSON.stringify });

  fc.assert(
    fc.property(uses, subject, (written, cut) => {
      const notes = written.map(({ kind, subject }) => `${kind} ${subject}\0`).join("");
      assertEquals(parseUses(notes + notes + cut), written.map((each) => ({ ...each })));
    }),
    SEEDED,
  );
});

Deno.test("a name that the program chose becomes one line for that file alone, or none", () => {
  const setup = { home: Deno.makeTempDirSync(), uid: 1000 };
  const names = fc.string({
    unit: fc.constantFrom(..."ab .#*?[,$\n\r\t"),
    minLength: 1,
    maxLength: 4,
  })
    .filter((name) => name !== "." && name !== "..");
  const files = new Set();
  let spelled = 0;

  fc.assert(
    fc.property(names, (name) => {
      const path = `${setup.home}/${name}`;
      Deno.writeTextFileSync(path, "");
      files.add(path);
      const pattern = spellPath(path, setup);
      if (pattern === undefined) return;

      spelled++;
      const { lines } = parseSource(encode(`whitelist ${pattern}\n`), "app.local");
      assertEquals(lines.length, 1);
      assertEquals([...files].filter((file) => matchesGlob(expand(lines[0].value, setup), file)), [
        path,
      ]);
    }),
    SEEDED,
  );

  Deno.removeSync(setup.home, { recursive: true });
  assert(spelled > 20, `only ${spelled} names could be spelled`);
});

Deno.test("cutting down keeps all that is needed, and of up to six openings nothing else", async () => {
  const needs = fc.array(fc.boolean(), { minLength: 1, maxLength: 40 }).filter((all) =>
    all.includes(true)
  );
  const wall = {};

  await fc.assert(
    fc.asyncProperty(needs, async (flags) => {
      const openings = flags.map((isNeeded) => ({ isNeeded, walls: [wall] }));
      const needed = openings.filter(({ isNeeded }) => isNeeded);
      let starts = 0;
      const kept = await fewest(openings, (tried) => {
        starts++;
        return needed.every((opening) => tried.includes(opening));
      });

      assert(starts <= 12 && needed.every((opening) => kept.includes(opening)));
      if (openings.length <= 6) assertEquals(kept.length, needed.length);
    }),
    SEEDED,
  );
});
