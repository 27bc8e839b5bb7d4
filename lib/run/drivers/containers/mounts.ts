// What a container has besides its image, as an engine's options.

import { Failure, quote } from "../../../failure.ts";
import type { Host } from "../../../firejail/host.ts";
import type { Sandbox } from "../../../firejail/sandbox.ts";
import { SCRATCH_IN_HOME } from "../../../firejail/walls.ts";
import { isWithin, isWithinAny, may, realPath } from "../../../linux/files.ts";
import { attempt } from "../../../linux/libc.ts";
import { type Grant, requireGrant } from "../grants.ts";

/** What is outside at `path`, put at `target`. */
export interface Bind extends Grant {
  target: string;
}

/** What the throwaway folders depend on. */
export interface Folders {
  /** The engine's options that make one the command's. */
  own: string;
  /** Those that make one empty and read-only. */
  empty: string;
  /** The size of a private /tmp. */
  tmpSize: number;
  /** The places that the image wants writable. */
  volumes: readonly string[];
}

const THROWAWAY = "rw,exec,nosuid,nodev";

/** Why a path would reach the engine as another; undefined if it arrives as it is. */
export function whyUnspellable(path: string): string | undefined {
  if (!path.isWellFormed()) return "a container engine takes only names in UTF-8";
  if (path.includes("\r\n")) return "a container engine drops a CR before a line feed";
}

/** The grant of a path. Throws a `Failure` if it cannot be had. */
export function requireSpellableGrant(given: string, access: "read" | "write", host: Host): Grant {
  const grant = requireGrant(given, access, host);
  const why = whyUnspellable(grant.path);
  if (why) {
    throw new Failure(`cannot show ${quote(given)} in the sandbox: ${why}; grant its folder`);
  }
  return grant;
}

const FINAL_SPACE = /[\s\x85]$/;

/** The engines read the value of `--mount` as a line of CSV, and split that of `--volume` at colons. */
export function bindOption({ path, target, writable }: Bind): string {
  // The `--mount` of Docker 29 refuses a name that ends in a space.
  const paths = [path, target];
  if (paths.some((each) => FINAL_SPACE.test(each)) && !paths.some((each) => each.includes(":"))) {
    return `--volume=${path}:${target}:${writable ? "rw" : "ro"}`;
  }

  const field = (text: string) => /[",\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  const fields = ["type=bind", `source=${path}`, `target=${target}`];
  if (!writable) fields.push("readonly");
  return `--mount=${fields.map(field).join()}`;
}

/** The deepest grant that holds a path. */
function grantOver(path: string, grants: readonly Grant[]): Grant | undefined {
  const over = grants.filter((grant) => isWithin(path, grant.path));
  return over.sort((a, b) => a.path.length - b.path.length).at(-1);
}

/** An engine makes a mount read-only, and leaves those below it writable. */
function mountsBelow(grants: readonly Grant[], host: Host): Grant[] {
  return host.mounts
    .filter(({ path }) => grantOver(path, grants)?.writable === false && may("read", path))
    .map(({ path }) => requireSpellableGrant(path, "read", host));
}

/** No link can be made in a read-only root, so what it leads to is mounted again in its place. */
function bindsForLink(link: string, grants: readonly Grant[]): Bind[] {
  const real = realPath(link);
  const over = grantOver(real, grants);
  if (!over || grantOver(link, grants)) return [];

  const within = grants.filter(({ path }) => isWithin(path, real));
  return [{ ...over, path: real }, ...within]
    .map((grant) => ({ ...grant, target: link + grant.path.slice(real.length) }));
}

/** The rules of other sandboxes lie there, so a grant of the folder above does not show them. */
function hiddenPlaces(binds: readonly Bind[], { user }: Host): string[] {
  const settings = attempt(() => realPath(`${user.home}/.config/firejail`));
  if (!settings || binds.some(({ path }) => isWithin(path, settings))) return [];

  return binds
    .filter(({ path }) => isWithin(settings, path))
    .map(({ path, target }) => target + settings.slice(path.length));
}

function tmpfsOption(path: string, options: string): string {
  if (!path.includes(":")) return `--tmpfs=${path}:${options}`;
  throw new Failure(`cannot cover ${quote(path)} in the container: its name has a colon`);
}

/** The options of the folders that a command may write to in vain, by their paths. */
function throwawayFolders(sandbox: Sandbox, folders: Folders, host: Host): Map<string, string> {
  const { becomesUser, privateTmp } = sandbox;
  const home = becomesUser?.home ?? host.user.home;
  const scratch = SCRATCH_IN_HOME.map((name) => `${home === "/" ? "" : home}/${name}`);
  if (host.runtimeDir && !becomesUser) scratch.push(host.runtimeDir);

  const options = new Map(folders.volumes.map((path) => [path, "ro"]));
  for (const path of scratch) options.set(path, `${THROWAWAY},${folders.own}`);
  // Podman 5 would make its own read-only, along with the root.
  options.set("/dev/shm", `${THROWAWAY},mode=1777`);
  if (privateTmp) options.set("/tmp", `${THROWAWAY},mode=1777,size=${folders.tmpSize}`);
  return options;
}

/** The options that build a container's file system. Of two grants of one path, the later holds. */
export function planMounts(
  sandbox: Sandbox,
  granted: readonly Grant[],
  { folders, host }: { folders: Folders; host: Host },
): string[] {
  const grants = [...granted, ...mountsBelow(granted, host)];
  const binds: Bind[] = [
    ...grants.map((grant) => ({ ...grant, target: grant.path })),
    ...(sandbox.links ?? []).flatMap((link) => bindsForLink(link, grants)),
  ];
  const targets = binds.map(({ target }) => target);

  // The engine sorts them by depth, and refuses two for one place.
  const options = new Map(binds.map((bind) => [bind.target, bindOption(bind)]));
  for (const [path, settings] of throwawayFolders(sandbox, folders, host)) {
    if (!isWithinAny(path, targets)) options.set(path, tmpfsOption(path, settings));
  }
  for (const path of hiddenPlaces(binds, host)) options.set(path, tmpfsOption(path, folders.empty));
  return [...options.values()];
}
