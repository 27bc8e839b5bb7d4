// The key `restart`, where no init system sees to it. Its values mean what systemd's do.

import type { Ending } from "./record.ts";

const FIRST_PAUSE_MS = 1000;
/** A jail that has lived this long is taken to be sound, and gets the first pause again. */
const LONGEST_PAUSE_MS = 60_000;

/** Whether a jail that has ended unasked is started again. */
export function restartsAfter({ status }: Ending, policy: string): boolean {
  return policy === "always" || (policy === "on-failure" && status !== 0);
}

/** How long to wait before the next start, after the last pause and the life that followed it. */
export function nextPause(lastMs: number | undefined, livedMs: number): number {
  if (lastMs === undefined || livedMs >= LONGEST_PAUSE_MS) return FIRST_PAUSE_MS;
  return Math.min(lastMs * 2, LONGEST_PAUSE_MS);
}
