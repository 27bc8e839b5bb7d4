// A home that the user database names through a symlink. Firejail cannot empty such a home or
// whitelist in it: it skips those lines, or stops. So the real folder is walled like any other, and
// this adds what firejail does for a home.

import { dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { isWithin, readText, realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { lstat, stat } from "../linux/stat.ts";
import type { Directive } from "./directive.ts";
import { SYSTEM_FOLDERS } from "./grants.ts";
import type { Host } from "./host.ts";
import type { Sandbox } from "./sandbox.ts";

/**
 * Firejail makes the folders that lead to a whitelisted path. This one is hidden from every sandbox
 * anyway.
 */
const ANCHOR = ".config/firejail";

/** What programs write below home, which is read-only here. */
const SCRATCH_VARIABLES = ["TMPDIR", "XDG_CACHE_HOME", "XDG_STATE_HOME"];

const COMMENT = /#.*/s;
const BLANKS = /[ \t]+/g;
const INCLUDE = /^include (\S+)$/;
const DIRECTIVE_AND_PATH = /^(.*? )([$~/].*)$/;
/** Firejail takes these only with the home as the user database names it. */
const MAKES_FILE = /\bmk(?:dir|file) /;
/** As many levels of includes as firejail takes. */
const DEEPEST = 16;

const topOf = (path: string) => `/${path.split("/")[1]}`;

/**
 * Whether firejail would empty /home, and with it a home folder that it does not know to be there.
 */
export function isLostWithHomes({ user, linkedHome }: Host): boolean {
  const homes = attempt(() => realPath("/home"));
  return homes !== undefined && isWithin(user.home, homes) &&
    !isWithin(linkedHome ?? user.home, "/home");
}

/**
 * The link on the way to home, if it has to be whitelisted and can be. Within one top folder, it
 * would bring all in.
 */
function linkToShow(linkedHome: string): string | undefined {
  const names = linkedHome.split("/");
  const steps = names.map((_, index) => names.slice(0, index + 1).join("/"));
  const link = steps.find((path) => lstat(path)?.kind === "link");
  if (!link) return undefined;

  const isVisibleAnyway = link === topOf(link) || SYSTEM_FOLDERS.includes(topOf(link));
  if (isVisibleAnyway) return undefined;
  return topOf(link) === topOf(realPath(link)) ? undefined : link;
}

/** A profile's lines, without comments and spare blanks. */
function linesOf(path: string): string[] {
  return readText(path)!.split("\n")
    .map((line) => line.replace(COMMENT, "").replace(BLANKS, " ").trim())
    .filter((line) => line !== "");
}

/** That line with the real path, if its path begins with another name of the home. */
function withRealHome(line: string, { user: { home }, linkedHome }: Host): string {
  const [, directive, path] = DIRECTIVE_AND_PATH.exec(line) ?? [];
  if (path === undefined || MAKES_FILE.test(directive)) return line;

  const name = ["${HOME}", "~", linkedHome!].find((name) => isWithin(path, name));
  return name === undefined ? line : directive + home + path.slice(name.length);
}

/** The file that a line includes; undefined if it is no include, or there is no such file. */
function includedFile(line: string, folders: readonly string[]): string | undefined {
  const name = INCLUDE.exec(line)?.[1];
  if (name === undefined) return undefined;

  const candidates = name.startsWith("/") ? [name] : folders.map((folder) => `${folder}/${name}`);
  return candidates.find((candidate) => stat(candidate));
}

/**
 * The profiles as directives that name the home by its real path. The link may not exist inside.
 */
function rewriteProfiles(profiles: readonly string[], host: Host): Directive[] {
  if (profiles.length === 0) return [];

  const folders = [
    `${host.user.home}/.config/firejail`,
    host.config.directory,
    dirname(profiles.at(-1)!),
  ];
  const lines: string[] = [];

  // An include that is ignored or not found is left to firejail.
  const read = (path: string, depth: number) => {
    if (depth > DEEPEST) {
      throw new Failure(
        `cannot use the profile ${quote(path)}: its includes are nested too deeply`,
      );
    }

    for (const line of linesOf(path).map((line) => withRealHome(line, host))) {
      const isIgnored = lines.includes(`ignore ${line}`);
      const included = isIgnored ? undefined : includedFile(line, folders);
      if (included) read(included, depth + 1);
      else lines.push(line);
    }
  };
  for (const path of profiles) read(path, 0);

  // Firejail copies this file into a home that it empties.
  lines.push(`whitelist-ro ${host.user.home}/.Xauthority`);
  return lines.map((line) => [line]);
}

/** What a linked home adds to a sandbox's walls. */
export interface LinkedHomePlan {
  /** The directives that come before the profiles. */
  before: Directive[];
  /** Those that replace the profiles. */
  profiles: Directive[];
  /** The top folders that they empty. */
  emptied: string[];
}

/** Plans for such a home. For any other, the plan is empty. */
export function planLinkedHome(sandbox: Sandbox, host: Host): LinkedHomePlan {
  const { user: { home }, linkedHome, runtimeDir } = host;
  if (linkedHome === undefined) return { before: [], profiles: [], emptied: [] };

  const before: Directive[] = [
    ["mkdir", `${linkedHome}/${ANCHOR}`],
    ["whitelist", `${home}/${ANCHOR}`],
    ["blacklist", `${home}/${ANCHOR}`],
  ];
  const link = linkToShow(linkedHome);
  if (link) before.push(["whitelist", link]);

  const scratch = runtimeDir ?? "/dev/shm";
  for (const name of SCRATCH_VARIABLES) {
    if (sandbox.env?.[name] === undefined) before.push(["env", `${name}=${scratch}`]);
  }

  return {
    before,
    profiles: rewriteProfiles(sandbox.profiles ?? [], host),
    emptied: link ? [topOf(link)] : [],
  };
}
