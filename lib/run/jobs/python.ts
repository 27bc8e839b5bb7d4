// Python finds its packages by the path that it is called by, and its library by the path of its
// real file. If either is hidden, it takes the system's without a word.

import { basename, dirname } from "@std/path/posix";
import { readDir, readText, realPath } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat, stat } from "../../linux/stat.ts";

/** A virtual environment. */
export interface Venv {
  /** Its own files and folders. It may lie right in a project's folder, or in home. */
  parts: string[];
  /** The symlinks among those, such as `lib64`. */
  links: string[];
  /** The folder of the Python that it was made from. */
  home: string | undefined;
}

const CONFIG = "pyvenv.cfg";
const CONFIG_LIMIT = 1 << 16;
const PARTS = [CONFIG, "bin", "lib", "lib64", "include", "share"];
const HOME_LINE = /^home[ \t]*=[ \t]*(?<folder>\/.*?)\s*$/m;
const PYTHON_NAME = /^python[\d.]*t?$/;

/** The venv in whose `bin` a program lies. */
export function venvOf(program: string): Venv | undefined {
  const bin = dirname(program);
  if (basename(bin) !== "bin" || lstat(`${dirname(bin)}/${CONFIG}`)?.kind !== "file") {
    return undefined;
  }

  const folder = realPath(dirname(bin));
  const present = PARTS.map((name) => `${folder}/${name}`).filter((path) => lstat(path));
  const isLink = (path: string) => lstat(path)?.kind === "link";
  const config = readText(`${folder}/${CONFIG}`, CONFIG_LIMIT) ?? "";
  return {
    parts: present.filter((path) => !isLink(path)),
    links: present.filter((path) => isLink(path) && stat(path)),
    home: HOME_LINE.exec(config)?.groups?.folder,
  };
}

/** Whether a real path is named as Python's own program is. */
export function isPython(real: string): boolean {
  return PYTHON_NAME.test(basename(real));
}

/** The standard libraries of the Python whose program lies in the real folder `bin`. */
export function standardLibraries(bin: string): string[] {
  const lib = `${dirname(bin)}/lib`;
  const names = attempt(() => readDir(lib, "python")) ?? [];
  return names
    .filter((name) => stat(`${lib}/${name}/os.py`))
    .map((name) => realPath(`${lib}/${name}`));
}
