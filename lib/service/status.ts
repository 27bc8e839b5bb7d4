// `status`: how each jail is, and what is amiss with it.

import { Failure } from "../failure.ts";
import { portName } from "../net/address.ts";
import { type Config, readConfig } from "../net/config.ts";
import { addressesInside } from "../net/jail_walls.ts";
import { isOurBridge, type Link, parseLinks, startLinks } from "../net/links.ts";
import { readState } from "../net/state.ts";
import { describeEnding, noticeUnseenEnding, unseenEnding } from "./ending.ts";
import {
  type Ending,
  type JailRecord,
  type JailState,
  readJail,
  seemsAlive,
  stateOf,
} from "./record.ts";
import type { KnownJail } from "./select.ts";

/** A jail's row in `status`. */
export interface JailStatus {
  name: string;
  state: JailState;
  /** Its firejail's id, while it runs. */
  pid: number | null;
  /** Why nothing reaches it, though it runs. */
  cutOff: string | null;
  /** Why it does not run as a new start would have it. */
  needsRestart: string | null;
  ended: Ending | null;
  restartsAt: string | null;
}

/** The address that a running jail was started with. */
export function addressOf({ ip, firejail }: JailRecord): string | undefined {
  return ip ?? addressesInside(firejail.pid)?.[0];
}

function whyCutOff(record: JailRecord, links: readonly Link[]): string | undefined {
  const ip = addressOf(record);
  const inside = addressesInside(record.firejail.pid);
  const isHidden = ip === undefined && inside === undefined;
  if (isHidden) return undefined;

  const link = links.find(({ ifname }) => ip !== undefined && ifname === portName(ip));
  if (!link || inside?.length === 0) return "its link is gone; restart it";

  const remedy = `run "firedoor-net up"`;
  const bridge = links.find(({ ifname }) => ifname === link.master);
  if (!bridge) return `it is on no bridge; ${remedy}`;
  if (!isOurBridge(bridge, readState().applied?.plan)) {
    return `it is on ${bridge.ifname}, which is not its bridge; ${remedy}`;
  }
  if (!bridge.flags.includes("UP")) return `${bridge.ifname} is down; ${remedy}`;
  if (!link.flags.includes("UP")) return "its link is down; restart it";
}

/** A config, unless it is gone or has a fault, as while it is being edited. */
function readIfSound(file: string): Config | undefined {
  try {
    return readConfig(file);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
}

function whyRestart(known: KnownJail, record: JailRecord): string | undefined {
  const config = record.config === undefined ? undefined : readIfSound(record.config);
  const jail = record.config === undefined
    ? known.jail
    : config?.jails.find(({ name }) => name === known.name);
  const ip = addressOf(record);
  const reasons: string[] = [];

  if (config && !jail) reasons.push(`${config.file} no longer has it`);
  if (jail && ip && jail.ip !== ip) reasons.push(`its ip has changed from ${ip} to ${jail.ip}`);
  if (jail && record.command && jail.command.join("\0") !== record.command.join("\0")) {
    reasons.push("its command has changed");
  }
  if (!seemsAlive(record.supervisor)) reasons.push("its supervisor was killed");
  return reasons.length > 0 ? reasons.join(", and ") : undefined;
}

function statusOf(known: KnownJail, links: () => Link[]): JailStatus {
  const { name, isNameTaken } = known;
  if (!isNameTaken && stateOf(readJail(name)) === "dead") noticeUnseenEnding(name);

  const record = isNameTaken ? undefined : readJail(name);
  const state = stateOf(record);
  const row: JailStatus = {
    name,
    state,
    pid: null,
    cutOff: null,
    needsRestart: null,
    ended: null,
    restartsAt: null,
  };
  if (!record) return row;

  if (state === "running") {
    row.pid = record.firejail.pid;
    row.cutOff = whyCutOff(record, links()) ?? null;
    row.needsRestart = whyRestart(known, record) ?? null;
  } else if (seemsAlive(record.supervisor)) {
    row.ended = record.ended ?? null;
    row.restartsAt = record.restartsAt ?? null;
  } else {
    row.ended = record.ended ?? unseenEnding();
  }
  return row;
}

/** How those jails are. */
export function statusesOf(jails: readonly KnownJail[]): JailStatus[] {
  let links: Link[] | undefined;
  const readLinks = () => links ??= parseLinks(startLinks()()).links;
  return jails.map((jail) => statusOf(jail, readLinks));
}

/** A row as a line. */
export function describeStatus(row: JailStatus): string {
  const parts = [`${row.name}: ${row.state}`];
  if (row.pid) parts.push(`, process ${row.pid}`);
  if (row.cutOff) parts.push(`; cut off: ${row.cutOff}`);
  if (row.needsRestart) parts.push(`; needs a restart: ${row.needsRestart}`);
  if (row.ended) parts.push(`, ${describeEnding(row.ended)}`);
  if (row.restartsAt) parts.push(`; starts again at ${row.restartsAt}`);
  return parts.join("");
}
