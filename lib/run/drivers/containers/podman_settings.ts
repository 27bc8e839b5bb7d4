// Podman's containers.conf can add mounts, devices and variables to every container, and no option
// takes those away. So a run is refused if it does.

import { resolve } from "@std/path/posix";
import { Failure, quote } from "../../../failure.ts";
import type { Account } from "../../../linux/account.ts";
import { followLinks, readDir } from "../../../linux/files.ts";
import { attempt } from "../../../linux/libc.ts";
import { environment } from "../../../linux/self.ts";
import { readConfigLines } from "../../../shared/config/config_file.ts";
import { parseToml, type Table, type Value } from "../../../shared/config/toml.ts";

/** The lists in `[containers]` whose items each container gets. */
const ADDING_KEYS = ["volumes", "mounts", "devices", "env"];

/** The variables that Podman sets anyway, which a distribution's file may spell out. */
const USUAL_VARIABLE = /^(?:PATH|TERM)=/;

/** Something that the settings add to each container. */
interface Addition {
  key: string;
  item: string;
  line: number;
}

function dropInsOf(folder: string): string[] {
  const names = attempt(() => readDir(folder)) ?? [];
  return names.filter((name) => name.endsWith(".conf")).sort().map((name) => `${folder}/${name}`);
}

/** The files that any version reads by default. Some builds have them below their own prefix. */
function defaultFiles(program: string, { uid, home }: Account): string[] {
  const { XDG_CONFIG_HOME, HOME } = environment();
  const prefix = resolve(followLinks(program), "../..");
  const own = XDG_CONFIG_HOME || `${HOME || home}/.config`;
  const folders = new Set(["/usr/share", "/etc", `${prefix}/share`, `${prefix}/etc`, own]);
  const names = ["containers.conf", `containers.${uid === 0 ? "rootful" : "rootless"}.conf`];

  return [...folders]
    .flatMap((folder) => names.map((name) => resolve("/", folder, "containers", name)))
    .flatMap((path) => [path, ...dropInsOf(`${path}.d`), ...dropInsOf(`${path}.d/${uid}`)]);
}

/** Podman is started in `/`, so a relative path begins there. A `..` is left to the kernel. */
function namedFile(path: string): string {
  return path.startsWith("/") ? path : `/${path}`;
}

/** The files that Podman may read. */
function settingsFiles(program: string, user: Account): string[] {
  const { CONTAINERS_CONF: only, CONTAINERS_CONF_OVERRIDE: last } = environment();
  const files = only ? [namedFile(only)] : defaultFiles(program, user);
  if (last) files.push(namedFile(last));
  return files.filter((path) => followLinks(path) !== "/dev/null");
}

/** The values of a key. Podman reads it in any case. */
function valuesOf(table: Value["data"], key: string): Value[] {
  if (!(table instanceof Map)) return [];
  return [...table].filter(([name]) => name.toLowerCase() === key).map(([, value]) => value);
}

function additionsUnder(key: string, settings: Table): Addition[] {
  const lists = valuesOf(settings, "containers").flatMap(({ data }) => valuesOf(data, key));
  const items = lists.flatMap(({ data }) => Array.isArray(data) ? data : []);

  // An item that is no text, such as `{ append = true }`, adds nothing.
  return items.flatMap(({ data, line }) => {
    if (typeof data !== "string") return [];
    if (key !== "env") return [{ key, item: data, line }];

    // A variable's value may be a secret.
    return USUAL_VARIABLE.test(data) ? [] : [{ key, item: data.split("=")[0], line }];
  });
}

/** Throws a `Failure` that names the line, if Podman's settings add anything to a container. */
export function requirePlainSettings(program: string, user: Account): void {
  for (const path of settingsFiles(program, user)) {
    const settings = parseToml(readConfigLines(path) ?? [], path);
    const [addition] = ADDING_KEYS.flatMap((key) => additionsUnder(key, settings));
    if (!addition) continue;

    const { key, item, line } = addition;
    const problem = `${path}:${line}: "${key}" would give the command ${quote(item)}`;
    throw new Failure(`${problem}; remove that, or set CONTAINERS_CONF to a file without it`);
  }
}
