import { readText } from "./files.ts";

/** A mounted file system. */
export interface Mount {
  path: string;
  type: string;
  /** As `Stat` has it. */
  device: bigint;
  /** The options of the mount and of its file system. */
  options: string[];
}

const OCTAL_ESCAPE = /\\([0-7]{3})/g;

function parseMount(line: string): Mount {
  const [, , numbers, , path, ownOptions, ...rest] = line.split(" ");
  const [major, minor] = numbers.split(":").map(BigInt);
  // Any number of optional fields come before the dash.
  const [type, , sharedOptions] = rest.slice(rest.indexOf("-") + 1);
  return {
    path: path.replace(OCTAL_ESCAPE, (_, octal) => String.fromCharCode(parseInt(octal, 8))),
    type,
    device: minor << 32n | major,
    options: `${ownOptions},${sharedOptions}`.split(","),
  };
}

/** The mounts in the text of a `mountinfo` file, earliest first. */
export function parseMounts(text: string): Mount[] {
  return text.split("\n").filter(Boolean).map(parseMount);
}

/** The mounts that a process sees, earliest first. */
export function readMounts(pid: number | "self" = "self"): Mount[] {
  return parseMounts(readText(`/proc/${pid}/mountinfo`) ?? "");
}
