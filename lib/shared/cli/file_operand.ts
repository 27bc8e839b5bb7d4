import { concat } from "@std/bytes/concat";
import { Failure, quote } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";
import { may, readLink, realPath } from "../../linux/files.ts";
import { attempt, Errno } from "../../linux/libc.ts";
import { lstat, stat } from "../../linux/stat.ts";

/** The operand that stands for standard input. */
export const STDIN = "-";

/** A file to open. */
export interface Source {
  /** The path as the user gave it, for messages; or `STDIN`. */
  given: string;
  /** Its real path, or `STDIN`. */
  path: string;
  isFolder?: true;
}

function refusal(operand: string, why: string): Failure {
  return new Failure(`cannot open ${quote(operand)}: ${why}`);
}

const FILE_URI = /^file:(?:\/\/(?<host>[^/]*))?(?<path>.*)$/is;
const STARTS_AS_FILE_URI = /^file:\//i;
const STARTS_AS_URL = /^\w+:\/\//;
const ESCAPED_BYTE = /%([0-9a-f]{2})/i;
const ESCAPED_NUL_OR_SLASH = /%00|%2f/i;
const QUERY_OR_FRAGMENT = /[?#].*/s;

/** Unlike `decodeURIComponent`, this takes bytes that are not UTF-8, and a lone "%". */
function decodeEscapes(text: string): string {
  const parts = text.split(ESCAPED_BYTE).map((part, index) => {
    const isEscape = index % 2 === 1;
    return isEscape ? Uint8Array.of(parseInt(part, 16)) : encode(part);
  });
  return decode(concat(parts));
}

/** The path that a `file:` URI names. `hostname` gives this machine's name. */
export function pathOfUri(uri: string, hostname: () => string = Deno.hostname): string {
  const { host, path } = FILE_URI.exec(uri)!.groups!;
  const isLocal = !host || [hostname().toLowerCase(), "localhost"].includes(host.toLowerCase());
  if (!isLocal) throw refusal(uri, `it is on another machine, ${quote(host)}`);

  const namesPath = path.startsWith("/") && !ESCAPED_NUL_OR_SLASH.test(path);
  if (!namesPath) throw refusal(uri, "it names no path");
  return decodeEscapes(path);
}

function pathOfOperand(operand: string): string {
  if (!STARTS_AS_FILE_URI.test(operand)) return operand;
  // Some programs leave "#" and "?" in a name unescaped, and others add "#page=2".
  const whole = pathOfUri(operand);
  return lstat(whole) ? whole : pathOfUri(operand.replace(QUERY_OR_FRAGMENT, ""));
}

/** Why a path has no real path. */
function whyMissing(path: string): string {
  if (stat(path)) return `it is a pipe or a deleted file; pass it on standard input, as "-"`;
  if (lstat(path)) return `it is a broken link to ${quote(readLink(path))}`;
  if (STARTS_AS_URL.test(path)) return "it is a URL; download the file first";
  return "there is no such file";
}

/**
 * Checks that an operand leads to a regular file that the user may read, and change if `write` is
 * set. With `takesFolder`, a folder will do too.
 */
export function resolveOperand(
  operand: string,
  { write = false, takesFolder = false }: { write?: boolean; takesFolder?: boolean } = {},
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
  const path = attempt(() => realPath(given), Errno.ENOENT);
  if (path === undefined) throw refusal(given, whyMissing(given));

  const kind = stat(path)?.kind;
  if (kind === "directory" && takesFolder) {
    if (write) throw refusal(given, "a folder is only shown read-only; name the files to change");
    if (!may("read", path) || !may("execute", path)) throw refusal(given, "permission denied");
    return { given, path, isFolder: true };
  }
  if (kind === "FIFO") throw refusal(given, `it is a FIFO; pass it on standard input, as "-"`);
  if (kind !== "file") throw refusal(given, kind ? `it is a ${kind}` : "there is no such file");

  if (!may("read", path)) throw refusal(given, "permission denied");
  if (write && !may("write", path)) {
    throw refusal(given, "you may not change it; leave out --write");
  }
  return { given, path };
}
