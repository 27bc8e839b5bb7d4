import { Failure, quote } from "../../failure.ts";
import { decode } from "../../linux/bytes.ts";
import { readBytes } from "../../linux/files.ts";

/** The largest config file that is read. */
export const CONFIG_LIMIT = 256 << 10;

/** The system's configuration. */
export const SYSTEM_CONFIG = "/etc/firedoor";

/**
 * A user's configuration. Firejail hides `~/.config/firejail` from every sandbox, so no jailed
 * program can edit it.
 */
export function userConfig(home: string): string {
  return `${home}/.config/firejail/firedoor`;
}

const LEADING_BOMS = /^\ufeff+/;
const LINE_END = /\r*\n|\r/;

/** Which UTF-16 a file is in, if any. */
function utf16Encoding([first, second]: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";

  // Without a BOM, UTF-16 shows in the zero byte of its first character, which is ASCII in any
  // config.
  if (first !== 0 && second === 0) return "utf-16le";
  if (first === 0 && second !== 0) return "utf-16be";
  return undefined;
}

/** The lines of a config file, however an editor saved it: with a BOM, CRLF or CR, or as UTF-16. */
export function configLines(bytes: Uint8Array): string[] {
  const utf16 = utf16Encoding(bytes);
  const text = utf16 ? new TextDecoder(utf16).decode(bytes) : decode(bytes);
  return text.replace(LEADING_BOMS, "").split(LINE_END);
}

/** Reads a config file's lines. Undefined if there is no such file. */
export function readConfigLines(path: string): string[] | undefined {
  const bytes = readBytes(path, CONFIG_LIMIT);
  if (!bytes) return undefined;

  const lines = configLines(bytes);
  if (lines.some((line) => line.includes("\0"))) {
    throw new Failure(`cannot read ${quote(path)}: it is not text`);
  }
  return lines;
}
