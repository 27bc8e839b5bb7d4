// Which jails run. A process is named by its id and start time, so that a later one with that id is
// never signalled.

import { isHiddenStranger, startTimeOf } from "../linux/process_tree.ts";
import { readRecord, writeRecord } from "../net/state.ts";

/** A process. */
export interface Process {
  pid: number;
  started: string | undefined;
}

/** The content of `jail-NAME.json`. It stays behind when the jail ends unasked. */
export interface JailRecord {
  supervisor: Process;
  firejail: Process;
  stopTimeout: number;
  /** Whether the command has got past its start. */
  isReady: boolean;
}

/** How a jail is. `dead` is one that has ended unasked. */
export type JailState = "running" | "dead" | "stopped";

/** A jail's row in `status`. */
export interface JailStatus {
  name: string;
  state: JailState;
  /** Its firejail's id, while it runs. */
  pid: number | null;
}

/** Names a living process. */
export function processOf(pid: number): Process {
  return { pid, started: startTimeOf(pid) };
}

/** Whether that very process still lives. */
export function isAlive({ pid, started }: Process): boolean {
  return started !== undefined && startTimeOf(pid) === started;
}

/** A jail's record, if it has one. */
export function readJail(name: string): JailRecord | undefined {
  return readRecord<JailRecord>(`jail-${name}`);
}

/** Writes a jail's record, or removes it. */
export function writeJail(name: string, record: JailRecord | undefined): void {
  writeRecord(`jail-${name}`, record);
}

/** How the jail with that record is. */
export function stateOf(record: JailRecord | undefined): JailState {
  if (!record) return "stopped";
  // Under hidepid, a user who asks can learn only that the id is in use.
  return isAlive(record.firejail) || isHiddenStranger(record.firejail.pid) ? "running" : "dead";
}

/** How the jail of that name is. */
export function statusOf(name: string): JailStatus {
  const record = readJail(name);
  const state = stateOf(record);
  return { name, state, pid: record && state === "running" ? record.firejail.pid : null };
}
