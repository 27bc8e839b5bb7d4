import { readText } from "./files.ts";

/** A mounted file system. */
export interface Mount {
  path: string;
  type: string;
  /** The options of the mount and of its file system. */
  options: string[];
}

/** The mounts that this process sees, earliest first. */
export function readMounts(): Mount[] {
  return readText("/proc/self/mountinfo")!.trimEnd().split("\n").map((line) => {
    const fields = line.split(" ");
    const [type, , shared] = fields.slice(fields.indexOf("-", 6) + 1);
    return {
      path: fields[4].replace(
        /\\([0-7]{3})/g,
        (_, octal) => String.fromCharCode(parseInt(octal, 8)),
      ),
      type,
      options: `${fields[5]},${shared}`.split(","),
    };
  });
}
