// What firedoor-mime found before its first edit. Without it, unregister still brings back each
// earlier default; with it, a list that nobody else has changed comes back byte for byte.

import { Failure, quote } from "../failure.ts";
import { readText } from "../linux/files.ts";

/** The content of `mime.json`. */
export interface MimeRecord {
  version: 1;
  /** Each edited list by its real path, as it was; null if it did not exist. */
  lists: Record<string, string | null>;
  /** The folders that had to be made. */
  folders: string[];
}

function parseJson(text: string): Partial<MimeRecord> | undefined {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    return undefined;
  }
}

/** Reads the record, or gives an empty one. */
export function readRecord(path: string): MimeRecord {
  const text = readText(path);
  if (text === undefined) return { version: 1, lists: {}, folders: [] };

  const refuse = (why: string) => new Failure(`cannot read ${quote(path)}: ${why}`);
  const record = parseJson(text);
  if (Number(record?.version) > 1) throw refuse("a later firedoor wrote it");

  const isWhole = record?.version === 1 && record.lists instanceof Object &&
    Array.isArray(record.folders);
  if (!isWhole) throw refuse("it is damaged; remove it, as the earlier defaults are in the lists");
  return record as MimeRecord;
}
