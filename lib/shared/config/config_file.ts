import { Failure, quote } from "../../failure.ts";
import { decode } from "../../linux/bytes.ts";
import { readBytes } from "../../linux/files.ts";

/** The largest config file that is read. */
export const CONFIG_LIMIT = 256 << 10;

/** The system's configuration. */
export const SYSTEM_CONFIG = "/etc/firedoor";

/** A user's configuration. Firejail hides `~/.config/firejail` from every sandbox, so no jailed program can edit it. */
export function userConfig(home: string): string {
  return `${home}/.config/firejail/firedoor`;
}

/** The lines of a config file, however an editor saved it: with a BOM, CRLF or CR, or as UTF-16. */
export function configLines(bytes: Uint8Array): string[] {
  // Without a BOM, UTF-16 shows in the zero byte of its first character, which is ASCII in any config.
  const utf16 = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)
    ? "utf-16le"
    : (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0)
    ? "utf-16be"
    : undefined;
  const text = utf16 ? new TextDecoder(utf16).decode(bytes) : decode(bytes);
  return text.replace(/^\ufeff+/, "").split(/\r*\n|\r/);
}

/** Reads a config file's lines. Undefined if there is no such file. */
export function readConfigLines(path: string): string[] | undefined {
  const bytes = readBytes(path, CONFIG_LIMIT);
  const lines = bytes && configLines(bytes);
  if (lines?.some((line) => line.includes("\0"))) {
    throw new Failure(`cannot read ${quote(path)}: it is not text`);
  }
  return lines;
}
