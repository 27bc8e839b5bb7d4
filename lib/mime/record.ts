// What firedoor-mime found before its first edit. Without it, unregister still brings back each earlier default; with
// it, a list that nobody else has changed comes back byte for byte.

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

/** Reads the record, or gives an empty one. */
export function readRecord(path: string): MimeRecord {
  const text = readText(path);
  if (text === undefined) return { version: 1, lists: {}, folders: [] };
  let record;
  try {
    record = JSON.parse(text);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  if (record?.version > 1) {
    throw new Failure(`cannot read ${quote(path)}: a later firedoor wrote it`);
  }
  if (
    record?.version !== 1 || !(record.lists instanceof Object) || !Array.isArray(record.folders)
  ) {
    throw new Failure(
      `cannot read ${
        quote(path)
      }: it is damaged; remove it, as the earlier defaults are in the lists`,
    );
  }
  return record;
}
