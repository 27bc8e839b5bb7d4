// What brokers remember of the deciding places from one run to the next. Without it, what an app
// wrote while a place was open to it would count at its next start.

import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { encode } from "../../linux/bytes.ts";
import { ensureDir, followLinks, readText } from "../../linux/files.ts";
import { replaceFile } from "../../linux/replace_file.ts";
import { lstat } from "../../linux/stat.ts";
import { userConfig } from "../../shared/config/config_file.ts";
import { decidingPlaces, listsOfAllDesktops, type Place } from "./deciding_places.ts";

/** A place, and how far it can be believed. */
export interface Standing extends Place {
  /**
   * Set once an app may have written there: the content that still counts. Without it, whatever is
   * there is the user's.
   */
  kept?: string;
}

/** Where the record is. */
export function recordPath({ user }: Host): string {
  return `${userConfig(user.home)}/handlers.json`;
}

function isStanding(value: Partial<Standing> | null): boolean {
  const hasPath = typeof value?.path === "string" && value.path.startsWith("/");
  const hasKind = value?.kind === "file" || value?.kind === "directory";
  return hasPath && hasKind && typeof (value.kept ?? "") === "string";
}

/** The record; undefined if there is none yet. */
export function readRecord(host: Host): Standing[] | undefined {
  const path = recordPath(host);
  const text = readText(path);
  if (text === undefined) return undefined;

  try {
    const record = JSON.parse(text);
    if (Array.isArray(record) && record.every(isStanding)) return record;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  throw new Failure(`cannot read ${quote(path)}: it is damaged; check your defaults and delete it`);
}

/** Stores the record, if it differs from the stored one. */
export function writeRecord(record: readonly Standing[], host: Host): void {
  const path = followLinks(recordPath(host));
  const text = `${JSON.stringify(record, null, 2)}\n`;
  if (readText(path) === text) return;

  ensureDir(userConfig(host.user.home));
  replaceFile(path, (file) => file.write(encode(text)));
}

function has(places: readonly Place[], { path }: Place): boolean {
  return places.some((place) => place.path === path);
}

/** The record as it stands, with the running desktop's places. */
export function standingsOf(host: Host): Standing[] {
  const record = readRecord(host);
  const places = decidingPlaces(host);

  // The first start takes everything for the user's. What turns up later, an app may have made.
  if (!record) return [...places, ...listsOfAllDesktops(host).filter((list) => !has(places, list))];
  const added = places.filter((place) => !has(record, place));

  const remaining = record.filter((place) => has(places, place) || lstat(place.path));
  return [...remaining, ...added.map((place) => ({ ...place, kept: "" }))];
}
