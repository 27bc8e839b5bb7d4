// The published ports follow a jail's link: they refuse while it is absent.

import { waitUntil } from "../linux/wait.ts";
import { openLock, readRecord, writeRecord } from "../net/state.ts";
import { mendNetwork, type Report } from "../net/watch.ts";

function countOfMends(): number {
  return readRecord<{ begun: number }>("mends")?.begun ?? 0;
}

/**
 * Mends the network after a link has come or gone. Any mending that begins after that will do, so
 * jails that start or stop together share one.
 */
export async function followLink(report: Report): Promise<void> {
  const seen = countOfMends();
  using turn = openLock("mends");
  await waitUntil(() => turn.tryLock());
  if (countOfMends() !== seen) return;

  writeRecord("mends", { begun: seen + 1 });
  mendNetwork(report);
}
