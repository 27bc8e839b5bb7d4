// A document's format. The print server is always told it: left to guess, it would also find
// commands for the printer, and banners that name a file to include.

import { excerpt } from "../../failure.ts";
import { Refusal } from "../refusal.ts";
import type { Body } from "./http.ts";

/** What follows the IPP message of a request. */
export interface Document {
  /** At least `TELLING_BYTES` of it, or all. */
  start: Uint8Array<ArrayBuffer>;
  rest: Body;
}

/** How much of a document tells its format. */
export const TELLING_BYTES = 1024;

/** The formats that may be printed, with how each starts. The first that matches counts. */
const FORMATS: Readonly<Record<string, RegExp>> = {
  "application/pdf": /^%PDF-/,
  "application/postscript": /^%!/,
  "image/png": /^\x89PNG/,
  "image/jpeg": /^\xff\xd8\xff/,
  "text/plain": /^[^\0]*$/,
};

const UNKNOWN = "application/octet-stream";

/** The format to tell the server, given the one that the sandbox has `declared`. */
export function requireFormat({ start }: Document, declared: string = UNKNOWN): string {
  const telling = String.fromCharCode(...start.subarray(0, TELLING_BYTES));
  const format = Object.keys(FORMATS)
    .find((name) => declared === UNKNOWN ? FORMATS[name].test(telling) : name === declared);
  if (format) return format;

  const what = declared === UNKNOWN ? "this document" : excerpt(declared);
  throw new Refusal(`only PDF, PostScript, PNG, JPEG and text can be printed, not ${what}`);
}
