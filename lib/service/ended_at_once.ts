// What to say of a service that ends as soon as it is started.

import type { Failure } from "../failure.ts";
import { decode } from "../linux/bytes.ts";
import { type Descriptor, open } from "../linux/descriptor.ts";
import type { Jail } from "../net/config.ts";
import { FailureWithOutput } from "../shared/cli/output.ts";
import { keyToAdd } from "./key_to_add.ts";

/** How much of the log is searched for a cause, and how much of that an error shows. */
const READ_BYTES = 16_384;
const SHOWN_LINES = 10;

/** The end of what a log has gained since it had the size `from`. */
export function lastOutput(log: Descriptor, from: number): string {
  if (log.stat().kind !== "file") return "";

  using reader = open(`/proc/self/fd/${log.fd}`);
  reader.seek(Math.max(from, log.stat().size - READ_BYTES));
  return decode(reader.read(new Uint8Array(READ_BYTES)));
}

/** The error for such a service, with its last lines and what may mend it. */
export function endedAtOnce(jail: Jail, status: number, output: string): Failure {
  const lines = output.split(/\r?\n/).filter((line) => line.trim() !== "");
  const advice = status === 0 ? "if it leaves a daemon, set forks = true" : keyToAdd(lines, jail);

  const ending = `cannot start ${jail.name}: it ended at once with status ${status}`;
  return new FailureWithOutput(advice ? `${ending}; ${advice}` : ending, lines.slice(-SHOWN_LINES));
}
