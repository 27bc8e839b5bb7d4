// What firedoor has done to a network. Like the network, it is gone after a reboot.

import { Failure, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { chmod, ensureDir, readDir, readLink, readText, remove } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import { replaceFile, sweepReplacements } from "../linux/replace_file.ts";
import type { ByFamily, Saved } from "./firewall.ts";
import type { ForwardingSettings } from "./forwarding.ts";
import type { Plan } from "./plan.ts";
import { migrateState, type StateOfFormat1 } from "./state_format_1.ts";

/**
 * The content of `net.json`. It is written before each change, so that a killed run can be undone.
 */
export interface State {
  /** The back ends that may hold chains of ours. */
  backEnds: string[];
  /** What was there before forwarding was turned on, if that was our doing. */
  before: Partial<ByFamily<ForwardingSettings>>;
  /**
   * The last plan that was carried out in full, and how the firewalls printed its rules. Those of a
   * firewall are missing if another program has changed them before they could be read back.
   */
  applied?: { plan: Plan; saved: Partial<ByFamily<Saved>> };
}

/** The format of `net.json`. All other records are of format 1. */
const STATE_FORMAT = 2;
const JAIL_RECORD = /^jail-(.+)\.json$/;

/** The folder for the state of this process's network namespace. */
export function stateFolder(): string {
  const namespaceNumber = readLink("/proc/self/ns/net").replace(/\D/g, "");
  return `/run/firedoor/net-${namespaceNumber}`;
}

/** Reads a file of that folder; undefined if there is none. */
export function readRecord<T>(name: string, formats: readonly unknown[] = [1]): T | undefined {
  const path = `${stateFolder()}/${name}.json`;
  const text = readText(path);
  if (text === undefined) return undefined;

  let record: (T & { format?: unknown }) | null;
  try {
    record = JSON.parse(text);
  } catch {
    throw new Failure(`cannot read ${quote(path)}: it is damaged; remove it`);
  }

  if (!record || !formats.includes(record.format)) {
    throw new Failure(`cannot read ${quote(path)}: a later firedoor has written it`);
  }
  return record;
}

/** Writes a file of that folder, or removes it. */
export function writeRecord(name: string, record: object | undefined): void {
  const path = `${stateFolder()}/${name}.json`;
  if (!record) {
    attempt(() => remove(path), Errno.ENOENT);
    return;
  }

  const text = JSON.stringify({ format: 1, ...record }) + "\n";
  replaceFile(path, (file) => file.write(encode(text)), 0o644);
}

/** Reads `net.json`. Without one, nothing has been done. */
export function readState(): State {
  type Stored = (State & { format: 2 }) | (StateOfFormat1 & { format: 1 });
  const stored = readRecord<Stored>("net", [1, STATE_FORMAT]);
  if (!stored) return { backEnds: [], before: {} };
  return stored.format === 1 ? migrateState(stored) : stored;
}

/** Writes `net.json`, or removes it. */
export function writeState(state: State | undefined): void {
  writeRecord("net", state && { ...state, format: STATE_FORMAT });
}

/** The jails that `firedoor-service` has a record of, whatever the configs say now. */
export function recordedJails(): string[] {
  const files = attempt(() => readDir(stateFolder(), "jail-")) ?? [];
  return files.flatMap((file) => JAIL_RECORD.exec(file)?.[1] ?? []).sort();
}

/** Opens a lock file of that folder. Only root can, so no other user can hold it. */
export function openLock(name: string): Descriptor {
  const folder = stateFolder();
  ensureDir(folder, 0o755);
  for (const each of ["/run/firedoor", folder]) chmod(each, 0o755);
  sweepReplacements(folder);

  return open(`${folder}/${name}.lock`, O.RDWR | O.CREAT);
}

/** Refuses a user other than root. */
export function requireRoot(what: string, status?: number): void {
  if (Deno.uid() !== 0) throw new Failure(`cannot ${what}: only root may; use sudo`, status);
}
