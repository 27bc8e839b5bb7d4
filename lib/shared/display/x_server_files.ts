// The files of an X server that is started for one sandbox: its cookie and its log.

import { concat } from "@std/bytes/concat";
import { decode, encode } from "../../linux/bytes.ts";
import { type Descriptor, O, open } from "../../linux/descriptor.ts";

const WHITESPACE = /\s+/g;
const MOST_QUOTED = 200;

/** An Xauthority record with a new cookie, for any address and display. */
function newCookie(): Uint8Array<ArrayBuffer> {
  const anyFamily = Uint8Array.of(0xff, 0xff);
  const anyAddress = encode("");
  const anyDisplay = encode("");
  const secret = crypto.getRandomValues(new Uint8Array(16));

  const fields = [anyAddress, anyDisplay, encode("MIT-MAGIC-COOKIE-1"), secret];
  const withLengths = fields.flatMap((field) => [Uint8Array.of(0, field.length), field]);
  return concat([anyFamily, ...withLengths]);
}

/** Writes a new cookie into `folder`, and gives the file's path. */
export function writeCookie(folder: string): string {
  using file = open(`${folder}/Xauthority`, O.WRONLY | O.CREAT | O.EXCL);
  file.write(newCookie());
  return file.name;
}

/** Makes a log in `folder`. */
export function openLog(folder: string): Descriptor {
  return open(`${folder}/log`, O.WRONLY | O.CREAT | O.EXCL);
}

/** The start of a server's log, as one line. */
export function complaintIn(logPath: string): string {
  using log = open(logPath);
  const text = decode(log.readAll(1 << 20));
  return text.replaceAll("(EE)", "").replace(WHITESPACE, " ").trim().slice(0, MOST_QUOTED);
}
