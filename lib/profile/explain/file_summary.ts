// The topics of a summary that are about files.

import { stat } from "../../linux/stat.ts";
import type { ActiveDirectives } from "../../shared/profile_reader/active_directives.ts";
import { type FirejailSetup, isOn } from "../../shared/profile_reader/firejail_setup.ts";
import { expand, tidy, xdgMacro } from "../../shared/profile_reader/macros.ts";
import { whitelistTop } from "../../shared/sandbox_files/stages/whitelists.ts";
import { listBriefly, sentence } from "./phrases.ts";

const HOME_MACRO = "${HOME}";
const WHITELISTS = ["whitelist", "whitelist-ro"];

interface PathLines {
  names: string[];
  /** The directive that cancels a later line with the same path. */
  exemption: string;
  /** Default: the path as it is written. */
  pathOf?: (value: string) => string;
}

function unlessExempt(
  directives: ActiveDirectives,
  { names, exemption, pathOf = (value) => value }: PathLines,
): string[] {
  const exempt = new Set<string>();
  const paths: string[] = [];
  for (const { line } of directives.inOrder(exemption, ...names)) {
    const path = pathOf(line.value);
    if (line.name === exemption) exempt.add(path);
    else if (!exempt.has(path)) paths.push(path);
  }
  return paths;
}

/** A profile's paths, as its lines give them. */
class ProfilePaths {
  /** A whitelist line that is cancelled lets nothing in, and still empties its top folder. */
  readonly whitelisted: string[];
  /** These are only counted, and there are thousands, so they are not expanded. */
  readonly blacklisted: string[];
  readonly blacklistedInHome: string[];

  constructor(readonly directives: ActiveDirectives, readonly setup: FirejailSetup) {
    this.whitelisted = this.of(...WHITELISTS);
    this.blacklisted = unlessExempt(directives, {
      names: ["blacklist", "blacklist-nolog"],
      exemption: "noblacklist",
    });
    this.blacklistedInHome = this.blacklisted.filter((path) =>
      path.startsWith(HOME_MACRO) || path.startsWith("~") || path.startsWith(setup.home)
    );
  }

  expand(value: string): string {
    return tidy(expand(value, this.setup));
  }

  /** The expanded paths of all lines with one of these names. */
  of(...names: string[]): string[] {
    const entries = names.flatMap((name) => this.directives.all(name));
    return entries.map(({ line }) => this.expand(line.value));
  }

  isInHome(path: string): boolean {
    return path.startsWith(`${this.setup.home}/`) || xdgMacro(path, this.setup) !== undefined;
  }

  withTilde(path: string): string {
    return path.replace(this.setup.home, "~");
  }
}

function isHomeBlacklisted(paths: ProfilePaths): boolean {
  const { home } = paths.setup;
  // Only a path that is short enough to be home, with a slash behind it, is worth expanding.
  const longest = Math.max(home.length, HOME_MACRO.length) + 1;
  return paths.blacklistedInHome.some((path) =>
    path.length <= longest && paths.expand(path) === home
  );
}

/** What is let into home, and exists once the sandbox has started. */
function shownInHome(paths: ProfilePaths): string[] {
  const letIn = unlessExempt(paths.directives, {
    names: WHITELISTS,
    exemption: "nowhitelist",
    pathOf: (value) => paths.expand(value),
  });
  const made = new Set(paths.of("mkdir", "mkfile"));
  return letIn
    .filter((path) => paths.isInHome(path) && (made.has(path) || stat(path)))
    .map((path) => paths.withTilde(path));
}

function homeContents(paths: ProfilePaths): string {
  const { directives } = paths;
  const shown = shownInHome(paths);
  const otherFolder = directives.value("private");

  if (otherFolder) return `${otherFolder} in its place`;
  if (directives.last("private-home")) {
    return `throwaway, with copies of ${listBriefly(directives.items("private-home"))}`;
  }
  if (directives.last("private")) return "empty and throwaway";
  if (isHomeBlacklisted(paths)) return "hidden";
  if (!paths.whitelisted.some((path) => paths.isInHome(path))) {
    return `ALL of it, but for ${paths.blacklistedInHome.length} blacklisted paths`;
  }
  if (shown.length === 0) return "empty and throwaway, as nothing that exists is let in";
  return `only ${listBriefly(shown)}`;
}

function describeHome(paths: ProfilePaths): string {
  const lastMode = paths.directives.inOrder("read-only", "read-write")
    .findLast(({ line }) => paths.expand(line.value) === paths.setup.home);
  return sentence(homeContents(paths), lastMode?.line.name === "read-only" && "read-only");
}

/** What a directive such as `private-etc` keeps, if the profile has it. */
function keptBy(directive: string, directives: ActiveDirectives): string | undefined {
  if (!directives.last(directive)) return undefined;
  return `only ${listBriefly(directives.items(directive), { room: 60 }) || "the basics"}`;
}

function describeOtherFiles(paths: ProfilePaths): string {
  const { directives, setup } = paths;
  const tops = paths.whitelisted
    .filter((path) => path.startsWith("/") && !paths.isInHome(path))
    .map((path) => whitelistTop(path, setup));
  const isTmpPrivate = directives.last("private-tmp") || tops.includes("/tmp");
  const areMediaHidden = directives.last("disable-mnt") || isOn("disable-mnt", setup);
  const inOpt = keptBy("private-opt", directives);
  const inSrv = keptBy("private-srv", directives);

  return sentence(
    `/tmp ${isTmpPrivate ? "private" : "SHARED"}`,
    `removable media ${areMediaHidden ? "hidden" : "VISIBLE"}`,
    tops.length > 0 && `whitelists in ${listBriefly(tops, { room: 60 })}`,
    `${paths.blacklisted.length - paths.blacklistedInHome.length} paths blacklisted`,
    inOpt && `/opt ${inOpt}`,
    inSrv && `/srv ${inSrv}`,
  );
}

function describeEtc(directives: ActiveDirectives): string {
  return sentence(
    keptBy("private-etc", directives) ?? "all",
    directives.last("writable-etc") ? "WRITABLE" : "read-only",
  );
}

function describePrograms(paths: ProfilePaths): string {
  const noexec = paths.of("noexec").map((path) => paths.withTilde(path));
  return sentence(
    keptBy("private-bin", paths.directives) ?? "all that are not blacklisted",
    noexec.length > 0 && `none from ${listBriefly(noexec, { room: 50 })}`,
  );
}

/** A sentence each for home, other files, /etc and programs. */
export function summarizeFiles(
  directives: ActiveDirectives,
  setup: FirejailSetup,
): Record<string, string> {
  const paths = new ProfilePaths(directives, setup);
  return {
    home: describeHome(paths),
    "other files": describeOtherFiles(paths),
    "/etc": describeEtc(directives),
    programs: describePrograms(paths),
  };
}
