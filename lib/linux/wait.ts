import { sleep } from "./timer.ts";

/**
 * Asks `condition` again and again, for what sends no event. Gives false if `ms` have passed first.
 */
export async function waitUntil(condition: () => unknown, ms: number = Infinity): Promise<boolean> {
  const began = performance.now();
  while (!condition()) {
    const passed = performance.now() - began;
    if (passed >= ms) return false;

    // The longer it has taken, the less a prompt answer is worth.
    const pause = Math.min(5 + passed / 10, 100);
    await sleep(Math.min(pause, ms - passed));
  }
  return true;
}
