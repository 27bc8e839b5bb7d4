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

/** Parses `firejail.config`. Of two lines for one setting, the later holds. */
export function parseFirejailConfig(text: string): FirejailConfig["settings"] {
  const settings: FirejailConfig["settings"] = new Map();
  text.split("\n").forEach((line, index) => {
    const match = line[0] !== "#" && /^[ \t]*([\w-]+)[ \t]+([^\r]*)/.exec(line);
    if (match) {
      settings.set(match[1], {
        value: match[2].replace(/[ \t]+/g, " ").trimEnd(),
        line: index + 1,
      });
    }
  });
  return settings;
}

/** Reads the config of the firejail at `binary`: the one under its own prefix if it has one, else the one in `/etc`. */
export function readFirejailConfig(binary: string | undefined): FirejailConfig {
  const own = binary && `${dirname(dirname(binary))}/etc/firejail`.replace("//", "/");
  const directory = own && stat(`${own}/firejail.config`) ? own : "/etc/firejail";
  return {
    directory,
    settings: parseFirejailConfig(readText(`${directory}/firejail.config`, 1 << 20) ?? ""),
  };
}
