// Which jails run. A process is named by its id and start time, so that a later one with that id is
// never signalled.

import type { Descriptor } from "../linux/descriptor.ts";
import { isHiddenStranger, startTimeOf } from "../linux/process_tree.ts";
import { openLock, readRecord, writeRecord } from "../net/state.ts";

/** A process. */
export interface Process {
  pid: number;
  started: string | undefined;
}

/** When and how a jail has ended unasked. */
export interface Ending {
  /** In the form of ISO 8601. If nobody saw the end, this is when it was noticed. */
  at: string;
  /** The command's exit status, or 128+N for signal N; null if that is not known. */
  status: number | null;
  how: string;
}

/** What a jail was started with. */
export interface Origin {
  /** The config's identity. */
  config: string;
  ip: string;
  command: string[];
  after: string[];
  /** The file that gets its output, if `start` has started it. */
  log?: string;
}

/**
 * The content of `jail-NAME.json`. It stays behind when the jail ends unasked. Release 0.1.0 has
 * recorded no origin and no ending.
 */
export interface JailRecord extends Partial<Origin> {
  supervisor: Process;
  firejail: Process;
  stopTimeout: number;
  /** Whether the command has got past its start. */
  isReady: boolean;
  ended?: Ending;
  /** When its supervisor will start it again. */
  restartsAt?: string;
}

/** How a jail is. `dead` is one that has ended unasked. */
export type JailState = "running" | "dead" | "stopped";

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

/** Like `isAlive`. Under hidepid, a user who asks can learn only that the id is in use. */
export function seemsAlive(process: Process): boolean {
  return isAlive(process) || isHiddenStranger(process.pid);
}

/** How the jail with that record is. */
export function stateOf(record: JailRecord | undefined): JailState {
  if (!record) return "stopped";
  return !record.ended && seemsAlive(record.firejail) ? "running" : "dead";
}

/** The record of a jail that runs. */
export function runningJail(name: string): JailRecord | undefined {
  const record = readJail(name);
  return stateOf(record) === "running" ? record : undefined;
}

/** Keeps two calls from starting or stopping one jail at once. */
export function openTurn(name: string): Descriptor {
  return openLock(`control-${name}`);
}
