// What firedoor has done to a network. Like the network, it is gone after a reboot.

import { Failure, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { chmod, ensureDir, readLink, readText, remove } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import { replaceFile, sweepReplacements } from "../linux/replace_file.ts";
import type { Saved } from "./firewall.ts";
import type { ForwardingSettings } from "./forwarding.ts";
import type { Plan } from "./plan.ts";

/**
 * The content of `net.json`. It is written before each change, so that a killed run can be undone.
 */
export interface State {
  /** The back ends that may hold chains of ours. */
  backEnds: string[];
  /** What was there before forwarding was turned on, if that was our doing. */
  before?: ForwardingSettings;
  /** The last plan that was carried out in full, and how the firewalls printed its rules. */
  applied?: { plan: Plan; saved: Saved; saved6: Saved };
}

const FORMAT = 1;

/** The folder for the state of this process's network namespace. */
export function stateFolder(): string {
  const namespaceNumber = readLink("/proc/self/ns/net").replace(/\D/g, "");
  return `/run/firedoor/net-${namespaceNumber}`;
}

/** Reads a file of that folder; undefined if there is none. */
export function readRecord<T>(name: string): T | undefined {
  const path = `${stateFolder()}/${name}.json`;
  const text = readText(path);
  if (text === undefined) return undefined;

  let record: (T & { format?: unknown }) | null;
  try {
    record = JSON.parse(text);
  } catch {
    throw new Failure(`cannot read ${quote(path)}: it is damaged; remove it`);
  }

  if (record?.format !== FORMAT) {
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

  const text = JSON.stringify({ format: FORMAT, ...record }) + "\n";
  replaceFile(path, (file) => file.write(encode(text)), 0o644);
}

/** Reads `net.json`. Without one, nothing has been done. */
export function readState(): State {
  const { backEnds = [], before, applied } = readRecord<State>("net") ?? {};
  return { backEnds, before, applied };
}

/** Writes `net.json`, or removes it. */
export function writeState(state: State | undefined): void {
  writeRecord("net", state);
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
