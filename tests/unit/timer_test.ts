import { assert, assertEquals } from "@std/assert";
import { after, every, sleep } from "../../lib/linux/timer.ts";

const TIMER = new URL("../../lib/linux/timer.ts", import.meta.url).href;

async function outputOf(code) {
  const args = ["eval", `import { after, sleep } from "${TIMER}"; ${code}`];
  const signal = AbortSignal.timeout(60_000);
  const { stdout, success } = await new Deno.Command(Deno.execPath(), { args, signal }).output();
  assert(success);
  return new TextDecoder().decode(stdout);
}

Deno.test("timers fire in the order of their times, but for a disposed one", async () => {
  const fired = [];
  after(40, () => fired.push("late"));
  after(0.5, () => fired.push("early"));
  after(1, () => fired.push("disposed"))[Symbol.dispose]();
  await sleep(200);
  assertEquals(fired, ["early", "late"]);
});

Deno.test("a repeating timer can be disposed by its own action", async () => {
  const { promise, resolve } = Promise.withResolvers();
  let calls = 0;
  const timer = every(1, () => {
    if (++calls < 3) return;
    timer[Symbol.dispose]();
    resolve();
  });
  await promise;
  await sleep(20);
  assertEquals(calls, 3);
});

Deno.test("a timer keeps the process alive, and only while it is wanted", async () => {
  assertEquals(await outputOf(`after(50, () => console.log("fired"))`), "fired\n");

  const month = 31 * 24 * 3600_000;
  const cutShort = `const end = new AbortController();
    const timer = after(${month}, () => console.log("too early"));
    after(50, () => end.abort());
    await sleep(${month}, end.signal);
    await sleep(${month}, end.signal);
    timer[Symbol.dispose]();`;
  assertEquals(await outputOf(cutShort), "");
});
