// What is understood of a sandbox's IPP request. Only this goes into the request to the print
// server.

import { excerpt } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";
import { Refusal } from "../refusal.ts";
import { type Attribute, find, type Message, numberOf, strings, TAG, textOf } from "./ipp.ts";

/** The operations that a sandbox may ask for. */
export const OPERATION = {
  printJob: 0x02,
  validateJob: 0x04,
  createJob: 0x05,
  sendDocument: 0x06,
  cancelJob: 0x08,
  getJobAttributes: 0x09,
  getJobs: 0x0a,
  getPrinterAttributes: 0x0b,
  closeJob: 0x3b,
  getDefault: 0x4001,
  getPrinters: 0x4002,
  getClasses: 0x4005,
} as const;

/** A printer, or a class of printers. */
export interface Printer {
  name: string;
  /** Its path on the server, spelt by us. */
  path: string;
}

/** How a sandbox names its print server, wherever that is. */
export const ORIGIN = "ipp://localhost";

const SCHEME_AND_HOST = /^\w+:\/\/[^/]*/;
const PRINTER_PATH = /^\/(printers|classes)\/([^/]+)$/;
/** What CUPS takes as a name, less what could lead out of a folder. */
const PRINTER_NAME = /^(?!\.)[^\0- \x7f/\\?'"#\p{Surrogate}]{1,127}$/u;
const JOB_PATH = /^\/jobs\/(\d{1,10})$/;
const KEYWORD = /^[a-z][\w.-]{0,254}$/i;
const LANGUAGE = /^[a-z]{2,3}(?:-[a-z\d]{2,8})?$/i;
const NOT_IN_TITLES = /[\p{Control}\p{Surrogate}]/gu;
const MAX_TITLE_BYTES = 255;

/** A URI without its scheme and host. */
export function pathOf(uri: string): string {
  return uri.replace(SCHEME_AND_HOST, "");
}

function unescapeName(escaped: string): string | undefined {
  try {
    return decodeURIComponent(escaped);
  } catch (error) {
    if (error instanceof URIError) return undefined;
    throw error;
  }
}

/** The printer that a path such as `/printers/Office` names, if any. */
export function printerAt(path: string): Printer | undefined {
  const [, kind, escaped = ""] = PRINTER_PATH.exec(path) ?? [];
  const name = unescapeName(escaped);
  if (name === undefined || !PRINTER_NAME.test(name)) return undefined;
  return { name, path: `/${kind}/${encodeURIComponent(name)}` };
}

/** The printer that a request is about, if any. */
export function printerOf({ groups }: Message): Printer | undefined {
  return printerAt(pathOf(textOf(find(groups, "printer-uri")) ?? ""));
}

/** The printer that a request must be about. */
export function requirePrinter(request: Message): Printer {
  const printer = printerOf(request);
  if (printer) return printer;
  throw new Refusal(`${excerpt(textOf(find(request.groups, "printer-uri")) ?? "")} is no printer`);
}

/** The number of the job that a request is about, if any. */
export function jobIdOf({ groups }: Message): number | undefined {
  const digits = JOB_PATH.exec(pathOf(textOf(find(groups, "job-uri")) ?? ""))?.[1];
  return digits === undefined ? numberOf(find(groups, "job-id")) : Number(digits);
}

/** A job's title, as one line that the server takes. */
export function titleOf({ groups }: Message): string {
  const title = (textOf(find(groups, "job-name")) || "Untitled").replace(NOT_IN_TITLES, " ");
  // The cut may leave a part of a character.
  return decode(encode(title).subarray(0, MAX_TITLE_BYTES)).replace(NOT_IN_TITLES, "");
}

/** The language in which the server is to answer, if the request names one. */
export function languageOf({ groups }: Message): string | undefined {
  return LANGUAGE.exec(textOf(find(groups, "attributes-natural-language")) ?? "")?.[0];
}

/** Whether a request sets an attribute to true. */
export function isSet({ groups }: Message, name: string): boolean {
  return find(groups, name)?.values[0].bytes[0] === 1;
}

/** The request's attribute of that name with only its plain keywords, and `more`; or nothing. */
export function keywordsOf({ groups }: Message, name: string, ...more: string[]): Attribute[] {
  const given = find(groups, name)?.values.map(({ bytes }) => decode(bytes)) ?? [];
  const keywords = given.filter((word) => KEYWORD.test(word));
  if (keywords.length === 0) return [];
  return [strings(name, TAG.keyword, ...new Set([...keywords, ...more]))];
}

/** The request's attribute of that name with only its first number; or nothing. */
export function numbersOf({ groups }: Message, name: string): Attribute[] {
  const attribute = find(groups, name);
  if (!attribute || numberOf(attribute) === undefined) return [];
  return [{ name, values: attribute.values.slice(0, 1) }];
}
