import { may } from "./files.ts";
import { attempt } from "./libc.ts";
import { environment } from "./self.ts";
import { stat } from "./stat.ts";

/** Where programs are installed, whatever `PATH` says. */
export const SYSTEM_PATH = "/usr/local/bin:/usr/bin:/bin";

/** Whether `path` is a file that the user may run. */
export function isExecutable(path: string): boolean {
  return may("execute", path) && attempt(() => stat(path))?.kind === "file";
}

/**
 * Each place where a program may be, on `PATH` and then in `fallback`. Relative entries of `PATH`
 * are passed over: the working directory may be a download folder.
 */
export function candidatePaths(name: string, fallback: string): string[] {
  const directories = new Set(`${environment().PATH ?? ""}:${fallback}`.split(":"));
  return [...directories]
    .filter((directory) => directory.startsWith("/"))
    .map((directory) => `${directory}/${name}`);
}

/** The first program called `name` that `accept` takes, on `PATH` and then on `SYSTEM_PATH`. */
export function findProgram(
  name: string,
  accept: (path: string) => boolean = () => true,
): string | undefined {
  return candidatePaths(name, SYSTEM_PATH).find((path) => isExecutable(path) && accept(path));
}
