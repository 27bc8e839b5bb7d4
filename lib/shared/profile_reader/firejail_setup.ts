import { UsageFailure } from "../cli/options.ts";
import { quote } from "../../failure.ts";
import type { FirejailConfig } from "../../firejail/config.ts";
import type { Host } from "../../firejail/host.ts";
import { compareVersions, firejailVersion } from "../../firejail/version.ts";
import { realPath } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { environment } from "../../linux/self.ts";

/**
 * The versions whose language is known. The last stands for what is announced after the last
 * release.
 */
export const VERSIONS = { oldest: "0.9.44", released: "0.9.80", announced: "0.9.81" } as const;

/** All that the meaning of a profile depends on, besides the files. */
export interface FirejailSetup {
  version: string;
  uid: number;
  home: string;
  config: FirejailConfig;
  /** Where firejail would be started. It looks for includes there too. */
  cwd: string;
  /** The folders that `${PATH}` stands for. */
  path: string[];
  /** What `firejail --version` says of the build; empty if the version is not the installed one. */
  build: string;
}

/** How to read profiles otherwise than the installed firejail would here. */
export interface SetupOptions {
  /** Default: the installed firejail's, else the newest release. */
  version?: string;
  /** Default: this process's working directory. */
  cwd?: string;
}

const FALLBACK_PATH = "/usr/local/bin:/usr/bin:/bin:/usr/local/sbin:/usr/sbin:/sbin";

const TRAILING_SLASHES = /\/+$/;
const VERSION_NUMBER = /^\d+(?:\.\d+){1,3}$/;

/** The absolute folders of `PATH`, each once. */
function searchPath(): string[] {
  const folders = (environment().PATH ?? FALLBACK_PATH)
    .split(":")
    .map((folder) => folder.replace(TRAILING_SLASHES, ""))
    .filter((folder) => folder.startsWith("/"));
  return [...new Set(folders)];
}

/**
 * How firejail is set up for this user on this host.
 *
 * @throws {Failure} If the installed firejail cannot be asked for its version.
 *
 * @example Read profiles as another version would
 * ```ts
 * import { inspectHost, profileContext } from "./firedoor/lib/mod.ts";
 *
 * const setup = profileContext(inspectHost(), { version: "0.9.74" });
 * console.log(setup.version); // 0.9.74
 * ```
 */
export function findFirejailSetup(host: Host, options: SetupOptions = {}): FirejailSetup {
  const { firejail, user, config } = host;
  const installed = firejail && firejailVersion(firejail);
  const version = options.version ?? installed ?? VERSIONS.released;
  const isInstalledVersion = firejail && installed && version === installed;

  return {
    version,
    uid: user.uid,
    home: user.home,
    config,
    cwd: options.cwd ?? attempt(() => realPath(".")) ?? "/",
    path: searchPath(),
    build: isInstalledVersion ? firejail.answer().output : "",
  };
}

/** Whether profiles are read as by firejail `release` or a later one. */
export function isAtLeast(release: string, { version }: FirejailSetup): boolean {
  return compareVersions(version, release) >= 0;
}

const OFF_BY_DEFAULT = [
  "private-lib",
  "tracelog",
  "browser-allow-drm",
  "allow-tray",
  "disable-mnt",
  "force-nonewprivs",
];

/** Whether a switch of `firejail.config` is on. */
export function isOn(name: string, { config }: FirejailSetup): boolean {
  const setting = config.settings.get(name);
  return setting ? setting.value === "yes" : !OFF_BY_DEFAULT.includes(name);
}

/** Refuses what is no version of firejail, or one older than the language that is known. */
export function requireKnownVersion(version: string): void {
  if (VERSION_NUMBER.test(version) && compareVersions(version, VERSIONS.oldest) >= 0) return;
  throw new UsageFailure(`${quote(version)} is no firejail version from ${VERSIONS.oldest} on`);
}
