// Which program a container runs. A name, and a path in the system's folders or nowhere on the
// host, mean the image's. Any other path means the host's file, with the image's interpreter.

import { basename, dirname, resolve } from "@std/path/posix";
import { realPath } from "../../../linux/files.ts";
import { isExecutable } from "../../../linux/find_program.ts";
import { stat } from "../../../linux/stat.ts";
import { grantsOf, notAProgram } from "../../../shared/programs/real_program.ts";
import { isShown, type ProgramPlan } from "../../jobs/program.ts";

/** Plans the start of the program that the user names, given the real paths that are granted. */
export function planImageProgram(name: string, granted: readonly string[]): ProgramPlan {
  const asItIs = (path: string): ProgramPlan => ({ path, read: [], links: [], env: {} });
  if (name === "") throw notAProgram(name);
  if (!name.includes("/")) return asItIs(name);
  if (name.startsWith("/") && (isShown(name, granted) || !stat(name))) return asItIs(name);

  const path = stat(name) ? `${realPath(dirname(name))}/${basename(name)}` : resolve(name);
  if (isShown(path, granted)) return asItIs(path);
  if (!isExecutable(path)) throw notAProgram(name);

  const real = realPath(path);
  if (isShown(real, [])) return asItIs(real);

  const read = isShown(real, granted) ? [] : grantsOf(real);
  return { path, read, links: path === real ? [] : [path], env: {} };
}
