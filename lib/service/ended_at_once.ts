// What to say of a service that ends as soon as it is started.

import { Failure, quote } from "../failure.ts";
import { decode } from "../linux/bytes.ts";
import { type Descriptor, open } from "../linux/descriptor.ts";
import type { Jail } from "../net/config.ts";

/** How much of the log an error quotes. */
const QUOTED_BYTES = 1000;
const QUOTED_LINES = 5;

/** The last lines that a log has gained since it had the size `from`. */
export function lastOutput(log: Descriptor, from: number): string {
  if (log.stat().kind !== "file") return "";

  using reader = open(`/proc/self/fd/${log.fd}`);
  reader.seek(Math.max(from, log.stat().size - QUOTED_BYTES));
  const text = decode(reader.read(new Uint8Array(QUOTED_BYTES)));
  return text.trim().split("\n").slice(-QUOTED_LINES).join("\n");
}

/** The error for such a service. */
export function endedAtOnce({ name }: Jail, status: number, output: string): Failure {
  const saying = output ? `, saying ${quote(output)}` : "";
  const hint = status === 0 ? "; if it leaves a daemon, set forks = true" : "";
  return new Failure(
    `cannot start ${name}: it ended at once with status ${status}${saying}${hint}`,
  );
}
