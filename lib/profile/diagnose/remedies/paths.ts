// The openings for files. The model of the sandbox tells which line is in the way of each path that
// the program used, and whether the new lines get it past, so that takes no start.

import { basename } from "@std/path/posix";
import { isWithin } from "../../../linux/files.ts";
import { attempt } from "../../../linux/libc.ts";
import { isIgnoredBy, makeLine } from "../../../shared/profile_reader/lines.ts";
import type { Entry, Profile } from "../../../shared/profile_reader/resolve.ts";
import type { FileTree } from "../../../shared/sandbox_files/file_tree.ts";
import { buildFileTree } from "../../../shared/sandbox_files/mounts.ts";
import { Secrets } from "../../../shared/secrets/secrets.ts";
import type { Wall } from "../walls.ts";
import { type Gap, linesOf, type Opening, toRemedies } from "./opening.ts";
import type { Obstacle, Surroundings } from "./obstacle.ts";
import { GAP_FINDERS } from "./path_gaps.ts";
import { condense, findNeeds, type Need } from "./path_needs.ts";
import type { Use } from "./uses.ts";

/** A path has seldom more lines in its way than a whitelist, a blacklist and a `read-only`. */
const MOST_GAPS_FOR_A_PATH = 6;
const MOST_NEEDS = 100;

/** Each name in these is a thing by itself. */
const LISTED_FOLDERS = /^\/(?:usr\/)?(?:local\/)?(?:s?bin|games)$/;

const SESSION_BUS_SOCKET = /^\/run\/user\/\d+\/bus$|^\/tmp\/dbus-\w+$/;

function entriesOf(walls: readonly Wall[]): Set<Entry> {
  return new Set(walls.flatMap(({ entries }) => entries));
}

function withoutEntries(isGone: (entry: Entry) => boolean, profile: Profile): Profile {
  return { ...profile, entries: profile.entries.filter((entry) => !isGone(entry)) };
}

/** The profile as it would be with these lines before all others. */
function withLines(texts: readonly string[], profile: Profile): Profile {
  const lines = texts.map((text) => makeLine("", 0, text));
  const ignores = lines.filter(({ name }) => name === "ignore");
  const isIgnored = ({ line }: Entry) => ignores.some(({ value }) => isIgnoredBy(value, line.text));

  const added = lines.filter(({ name }) => name !== "ignore").map((line) => ({ line }));
  return { ...profile, entries: [...added, ...withoutEntries(isIgnored, profile).entries] };
}

/** The line that keeps the sandbox from meeting a need, if one does. */
function obstacleTo(need: Need, tree: FileTree): Obstacle | undefined {
  const destination = attempt(() => tree.follow(need.path));
  if (!destination) return undefined;
  const { path, sight: { what, cause, mode } } = destination;

  const isHidden = what === "blocked" || what === "absent" ||
    (what === "stand-in" && need.does !== "look");
  const isReadOnly = need.does === "write" && mode?.kind === "read-only";
  if (!isHidden && !isReadOnly) return undefined;

  const entry = isHidden ? cause : mode?.cause;
  if (typeof entry !== "object") return undefined;
  const layer = tree.layers.find((each) => each.cause === entry && isWithin(path, each.path));
  return layer && { entry, mount: layer.path, path, need };
}

/** Finds the gaps for one need after another. Many share theirs, so each model is built once. */
class GapSearch {
  #trees = new Map<string, FileTree>();

  constructor(private guilty: ReadonlySet<Entry>, private surroundings: Surroundings) {}

  /** The gaps that get a need past the guilty lines. None if one of those has no way past. */
  gapsFor(need: Need): Gap[] {
    const gaps: Gap[] = [];
    while (gaps.length < MOST_GAPS_FOR_A_PATH) {
      const obstacle = obstacleTo(need, this.#treeWith(gaps));
      if (!obstacle || !this.guilty.has(obstacle.entry)) return gaps;

      const gap = GAP_FINDERS.get(obstacle.entry.line.name)?.(obstacle, this.surroundings);
      if (!gap) return [];
      gaps.push(gap);
    }
    return [];
  }

  #treeWith(gaps: readonly Gap[]): FileTree {
    const lines = linesOf(toRemedies(gaps));
    const key = lines.join("\n");
    if (!this.#trees.has(key)) {
      this.#trees.set(key, buildFileTree(withLines(lines, this.surroundings.profile)));
    }
    return this.#trees.get(key)!;
  }
}

/** Gives a function that tells which of the walls would each be in the way of a need by itself. */
function wallsInTheWay(walls: readonly Wall[], profile: Profile): (need: Need) => Wall[] {
  const trees = walls.map((wall) => {
    const others = entriesOf(walls.filter((each) => each !== wall));
    return buildFileTree(withoutEntries((entry) => others.has(entry), profile));
  });

  return (need) =>
    walls.filter(({ entries }, index) => {
      const obstacle = obstacleTo(need, trees[index]);
      return obstacle !== undefined && entries.includes(obstacle.entry);
    });
}

/** Whether it is the socket of a guilty bus. A filtered bus comes on a socket of its own. */
function isBusSocket({ path }: Need, guilty: readonly Wall[]): boolean {
  const hasWall = (name: string) => guilty.some(({ entries }) => entries[0].line.name === name);
  if (path.endsWith("/dbus/system_bus_socket")) return hasWall("dbus-system");
  return SESSION_BUS_SOCKET.test(path) && hasWall("dbus-user");
}

/** Whether a wall is of a kind that a single path can be let through. */
export function isAboutPaths({ entries }: Wall): boolean {
  return GAP_FINDERS.has(entries[0].line.name);
}

/** An opening for each path that was used, and that one of the walls keeps from the program. */
export function pathOpenings(
  guilty: readonly Wall[],
  uses: readonly Use[],
  whole: Profile,
): Opening[] {
  const walls = guilty.filter(isAboutPaths);
  if (walls.length === 0) return [];

  // The other guilty lines get remedies of their own.
  const others = entriesOf(guilty.filter((wall) => !isAboutPaths(wall)));
  const profile = withoutEntries((entry) => others.has(entry), whole);
  const { context: setup } = profile;

  const wallsOf = wallsInTheWay(walls, profile);
  const secrets = new Secrets(setup.home);
  function mayJoin(path: string): boolean {
    if (LISTED_FOLDERS.test(path) || secrets.isSecret(path)) return false;
    return wallsOf({ path, does: "write" }).length > 0;
  }
  const unmet = findNeeds(uses, setup).filter((need) => wallsOf(need).length > 0);
  const needs = condense(unmet, mayJoin, setup).slice(0, MOST_NEEDS);

  const search = new GapSearch(entriesOf(walls), { profile, needs });
  return needs.flatMap((need) => {
    const opening = { gaps: [], walls: wallsOf(need), clue: basename(need.path) };
    if (isBusSocket(need, guilty)) return opening;

    const gaps = search.gapsFor(need);
    return gaps.length > 0 ? { ...opening, gaps } : [];
  });
}
