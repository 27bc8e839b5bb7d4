import { concat } from "@std/bytes/concat";
import { Failure, quote } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";
import { may, readLink, realPath } from "../../linux/files.ts";
import { Errno, SystemError } from "../../linux/libc.ts";
import { lstat, stat } from "../../linux/stat.ts";

/** The operand that stands for standard input. */
export const STDIN = "-";

/** A file to open. */
export interface Source {
  /** The path as the user gave it, for messages; or `STDIN`. */
  given: string;
  /** Its real path, or `STDIN`. */
  path: string;
}

function refusal(operand: string, why: string): Failure {
  return new Failure(`cannot open ${quote(operand)}: ${why}`);
}

/** The path that a `file:` URI names. `hostname` gives this machine's name. */
export function pathOfUri(uri: string, hostname: () => string = Deno.hostname): string {
  const [, host = "", path] = /^file:(?:\/\/([^/]*))?(.*)$/is.exec(uri)!;
  if (
    host && ![hostname(), "localhost"].some((name) => name.toLowerCase() === host.toLowerCase())
  ) {
    throw refusal(uri, `it is on another machine, ${quote(host)}`);
  }
  if (!path.startsWith("/") || /%00|%2f/i.test(path)) throw refusal(uri, "it names no path");
  const parts = path.split(/%([0-9a-f]{2})/i);
  return decode(
    concat(
      parts.map((part, index) => index % 2 ? Uint8Array.of(parseInt(part, 16)) : encode(part)),
    ),
  );
}

function pathOfOperand(operand: string): string {
  if (!/^file:\//i.test(operand)) return operand;
  // Some programs leave "#" and "?" in a name unescaped, and others add "#page=2".
  const whole = pathOfUri(operand);
  return lstat(whole) ? whole : pathOfUri(operand.replace(/[?#].*/s, ""));
}

function resolve(path: string): string {
  try {
    return realPath(path);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    if (error.errno !== Errno.ENOENT) throw error;
    if (stat(path)) {
      throw refusal(path, `it is a pipe or a deleted file; pass it on standard input, as "-"`);
    }
    if (lstat(path)) throw refusal(path, `it is a broken link to ${quote(readLink(path))}`);
    throw refusal(
      path,
      /^\w+:\/\//.test(path) ? "it is a URL; download the file first" : "there is no such file",
    );
  }
}

/** Checks that an operand leads to a regular file that the user may read, and change if `write` is set. */
export function resolveOperand(
  operand: string,
  { write = false }: { write?: boolean } = {},
): Source {
  if (operand === STDIN) {
    if (write) {
      throw new Failure(
        "cannot open standard input with --write: there is no file for the edits to reach",
      );
    }
    return { given: STDIN, path: STDIN };
  }
  const given = pathOfOperand(operand);
  const path = resolve(given);
  const kind = stat(path)?.kind;
  if (kind === "FIFO") throw refusal(given, `it is a FIFO; pass it on standard input, as "-"`);
  if (kind !== "file") throw refusal(given, kind ? `it is a ${kind}` : "there is no such file");
  if (!may("read", path)) throw refusal(given, "permission denied");
  if (write && !may("write", path)) {
    throw refusal(given, "you may not change it; leave out --write");
  }
  return { given, path };
}
