import type { FirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import { isGlob } from "../../shared/profile_reader/glob.ts";
import type { Line } from "../../shared/profile_reader/lines.ts";
import { expand, tidy } from "../../shared/profile_reader/macros.ts";

/** Many profiles share the lines of an include, so each line keeps its expanded path. */
export type ExpandedLine = Line & { path?: string; globFolder?: string };

const FROM_FIRST_WILDCARD_NAME = /\/?[^/]*[*?[].*/;

/** The path or pattern of a line, without macros. */
export function pathOf(line: ExpandedLine, setup: FirejailSetup): string {
  if (line.path === undefined) {
    line.path = tidy(expand(line.value, setup));
    if (isGlob(line.path)) line.globFolder = line.path.replace(FROM_FIRST_WILDCARD_NAME, "");
  }
  return line.path;
}
