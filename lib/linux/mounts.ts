import { readText } from "./files.ts";

/** A mounted file system. */
export interface Mount {
  path: string;
  type: string;
  /** The options of the mount and of its file system. */
  options: string[];
}

const OCTAL_ESCAPE = /\\([0-7]{3})/g;

function parseMount(line: string): Mount {
  const [, , , , path, ownOptions, ...rest] = line.split(" ");
  // Any number of optional fields come before the dash.
  const [type, , sharedOptions] = rest.slice(rest.indexOf("-") + 1);
  return {
    path: path.replace(OCTAL_ESCAPE, (_, octal) => String.fromCharCode(parseInt(octal, 8))),
    type,
    options: `${ownOptions},${sharedOptions}`.split(","),
  };
}

/** The mounts that this process sees, earliest first. */
export function readMounts(): Mount[] {
  return readText("/proc/self/mountinfo")!.trimEnd().split("\n").map(parseMount);
}
