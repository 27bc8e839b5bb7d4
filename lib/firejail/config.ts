import { dirname } from "@std/path/posix";
import { readText } from "../linux/files.ts";
import { stat } from "../linux/stat.ts";

/** The administrator's `firejail.config`. */
export interface FirejailConfig {
  /** The folder that holds it, and the system's profiles. */
  directory: string;
  /** The value of each setting that is made, and its line. */
  settings: Map<string, { value: string; line: number }>;
}

const SETTING_LINE = /^[ \t]*([\w-]+)[ \t]+([^\r]*)/;
const BLANKS = /[ \t]+/g;
const MAX_CONFIG_BYTES = 1 << 20;

/** Parses `firejail.config`. Of two lines for one setting, the later holds. */
export function parseFirejailConfig(text: string): FirejailConfig["settings"] {
  const settings: FirejailConfig["settings"] = new Map();
  for (const [index, line] of text.split("\n").entries()) {
    const match = SETTING_LINE.exec(line);
    if (!match) continue;

    const [, name, value] = match;
    settings.set(name, { value: value.replace(BLANKS, " ").trimEnd(), line: index + 1 });
  }
  return settings;
}

/**
 * Reads the config of the firejail at `binary`: the one under its own prefix if it has one, else
 * the one in `/etc`.
 */
export function readFirejailConfig(binary: string | undefined): FirejailConfig {
  const own = binary && `${dirname(dirname(binary))}/etc/firejail`.replace("//", "/");
  const directory = own && stat(`${own}/firejail.config`) ? own : "/etc/firejail";

  const text = readText(`${directory}/firejail.config`, MAX_CONFIG_BYTES) ?? "";
  return { directory, settings: parseFirejailConfig(text) };
}
