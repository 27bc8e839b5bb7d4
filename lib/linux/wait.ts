import { delay } from "@std/async/delay";

/** Asks `condition` again and again, for what sends no event. Gives false if `ms` have passed first. */
export async function waitUntil(condition: () => unknown, ms: number = Infinity): Promise<boolean> {
  for (const began = performance.now(); !condition();) {
    const passed = performance.now() - began;
    if (passed >= ms) return false;
    await delay(Math.min(5 + passed / 20, 100, ms - passed));
  }
  return true;
}
