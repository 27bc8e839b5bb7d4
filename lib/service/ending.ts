// When and how a jail has ended, for its record and its log.

import { signalName } from "../linux/signals.ts";
import { appendToLog } from "./log_file.ts";
import { type Ending, isAlive, openTurn, readJail, writeJail } from "./record.ts";

/** A status above this stands for a signal. */
const SIGNALLED = 128;
const LAST_SIGNAL = 31;
const MILLISECONDS = /\.\d+Z$/;

/** The time `ms` from now, to the second. */
export function timeIn(ms: number): string {
  return new Date(Date.now() + ms).toISOString().replace(MILLISECONDS, "Z");
}

/** An ending at this moment, with the status of the jail's firejail. */
export function endingNow(status: number): Ending {
  const signal = status - SIGNALLED;
  const cause = signal > 0 && signal <= LAST_SIGNAL ? ` (${signalName(signal)})` : "";
  return { at: timeIn(0), status, how: `with status ${status}${cause}` };
}

/** The same for a command that forks, whose status says nothing of how its daemon ended. */
export function daemonEndingNow(): Ending {
  return { at: timeIn(0), status: null, how: "as its daemon had gone" };
}

/** The words for an ending. */
export function describeEnding({ at, how }: Ending): string {
  return `ended at ${at} ${how}`;
}

/** The ending of a jail that nobody has seen end. */
export function unseenEnding(): Ending {
  return { at: timeIn(0), status: null, how: "or earlier, with no supervisor left to tell how" };
}

/** Records and logs the end of a jail whose supervisor could not. The caller has the jail's turn. */
export function recordUnseenEnding(name: string): void {
  const earlier = readJail(name);
  if (!earlier || isAlive(earlier.supervisor) || isAlive(earlier.firejail)) return;

  // The supervisor may have written its last word since.
  const record = readJail(name);
  if (!record || record.ended || record.supervisor.pid !== earlier.supervisor.pid) return;

  const ended = unseenEnding();
  writeJail(name, { ...record, ended });
  if (record.log) appendToLog(record.log, `${name} ${describeEnding(ended)}`);
}

/** Does that for `status`, which waits for no other call, and may lack root. */
export function noticeUnseenEnding(name: string): void {
  if (Deno.uid() !== 0) return;

  using turn = openTurn(name);
  if (turn.tryLock()) recordUnseenEnding(name);
}
