import { assert, assertEquals, assertRejects } from "@std/assert";
import { findFaults, Unsteady } from "../../lib/profile/diagnose/search.ts";
import { fc } from "../rig/property.ts";

const suspectsOf = (weights) => weights.map((weight, id) => ({ id, weight }));
const choose = ([first]) => first;

/** A program that fails if all the ids of any of `sets` are present. */
const failsUnder = (sets) => (present) =>
  sets.some((set) => set.every((id) => present.some((suspect) => suspect.id === id)));

Deno.test("whatever the weights, each fault is minimal, and no lifted suspect can be put back", async () => {
  const weights = fc.array(fc.constantFrom(0.001, 1, 4, 200), { minLength: 12, maxLength: 40 });
  const set = fc.uniqueArray(fc.nat(11), { minLength: 1, maxLength: 3 });
  const sets = fc.array(set, { minLength: 1, maxLength: 4 });

  const property = fc.asyncProperty(weights, sets, async (weights, sets) => {
    const suspects = suspectsOf(weights);
    const fails = failsUnder(sets);
    const faults = await findFaults({ suspects, fails, choose });

    const rest = suspects.filter((suspect) => !faults.some(({ lifted }) => lifted === suspect));
    assert(!fails(rest));
    for (const { members, lifted } of faults) {
      assert(fails(members) && fails([...rest, lifted]));
      for (const spared of members) assert(!fails(members.filter((each) => each !== spared)));
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("one guilty suspect of 128 alike takes at most nine trials", async () => {
  const suspects = suspectsOf(Array(128).fill(1));
  for (const { id } of suspects) {
    let trials = 0;
    const fails = (present) => {
      trials++;
      return failsUnder([[id]])(present);
    };
    const [{ lifted }] = await findFaults({ suspects, fails, choose });
    assertEquals(lifted.id, id);
    assert(trials <= 9, `${trials} for ${id}`);
  }
});

Deno.test("a suspect that fails alone, and is harmless among the others, is not blamed", async () => {
  const fails = (present) => {
    const ids = present.map(({ id }) => id);
    return ids.includes(3) || (ids.includes(0) && !ids.includes(2));
  };
  const faults = await findFaults({ suspects: suspectsOf([1, 1, 1, 1]), fails, choose });
  assertEquals(faults.map(({ lifted }) => lifted.id), [3]);
});

Deno.test("a program that has changed its ways gets no line blamed", async () => {
  const suspects = suspectsOf(Array(20).fill(1));
  for (const [answer, turned] of [[false, "working"], [true, "failing"]]) {
    const search = () => findFaults({ suspects, fails: () => answer, choose });
    await assertRejects(search, Unsteady, turned);
  }
});
