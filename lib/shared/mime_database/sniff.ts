import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { captureLaunch } from "../../firejail/launch.ts";
import { planLaunch } from "../../firejail/plan.ts";
import { findProgram } from "../../linux/find_program.ts";

/** A file to read. If it is staged, its folder is what gets granted. */
interface Readable {
  path: string;
  folder?: string;
}

const IN_SYSTEM = /^\/(usr|bin)\//;
const MIME_TYPE = /^[\w.+-]+\/[\w.+-]+$/;

/**
 * The MIME types of files by their content, as `file` reads it in a sandbox. Undefined if that is
 * not installed.
 */
export function sniffTypes(files: readonly Readable[], host: Host): string[] | undefined {
  const paths = files.map(({ path }) => path);
  if (paths.length === 0) return [];

  const file = findProgram("file", (path) => IN_SYSTEM.test(path));
  if (!file) return undefined;

  const command = [file, "--brief", "--mime-type", "--", ...paths];
  const read = files.map(({ path, folder }) => folder ?? path);
  const { status, output } = captureLaunch(planLaunch({ command, read }, host));

  // The answer comes from a program that has read hostile input.
  const lines = output.trimEnd().split("\n");
  const isOneTypeEach = lines.length === paths.length &&
    lines.every((line) => MIME_TYPE.test(line));
  if (status === 0 && isOneTypeEach) return lines;

  const said = quote(output.slice(0, 200));
  throw new Failure(`cannot tell the type of ${quote(paths[0])}: the sandbox said ${said}`);
}
