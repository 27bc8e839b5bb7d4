// Exemptions that come too late, and whitelists that another line undoes.

import { excerpt } from "../../failure.ts";
import { REMOVABLE_MEDIA } from "../../firejail/grants.ts";
import {
  advice,
  type Finding,
  finding,
  ineffective,
  type Problem,
} from "../../shared/profile_reader/finding.ts";
import { type FirejailSetup, isOn } from "../../shared/profile_reader/firejail_setup.ts";
import { isGlob } from "../../shared/profile_reader/glob.ts";
import type { Line } from "../../shared/profile_reader/lines.ts";
import { expand, tidy } from "../../shared/profile_reader/macros.ts";
import { type Entry, placeOf, type Profile } from "../../shared/profile_reader/resolve.ts";
import { PatternIndex } from "./pattern_index.ts";
import { tooLateFor } from "./too_late.ts";

/** Many profiles share the lines of an include, so each line keeps its expanded path. */
type ExpandedLine = Line & { path?: string; globFolder?: string };

type ListName = "blacklist" | "noblacklist" | "whitelist" | "nowhitelist";

/** A profile's lines that decide whether a path shows. */
interface PathIndex extends Record<ListName, PatternIndex> {
  disableMnt?: Entry;
  privateHome?: Entry;
}

/** The list that each directive adds to. */
const LIST_OF = new Map<string, ListName>([
  ["blacklist", "blacklist"],
  ["blacklist-nolog", "blacklist"],
  ["noblacklist", "noblacklist"],
  ["whitelist", "whitelist"],
  ["whitelist-ro", "whitelist"],
  ["nowhitelist", "nowhitelist"],
]);

const FROM_FIRST_WILDCARD_NAME = /\/?[^/]*[*?[].*/;

function pathOf(line: ExpandedLine, setup: FirejailSetup): string {
  if (line.path === undefined) {
    line.path = tidy(expand(line.value, setup));
    if (isGlob(line.path)) line.globFolder = line.path.replace(FROM_FIRST_WILDCARD_NAME, "");
  }
  return line.path;
}

function indexPaths({ entries, context: setup }: Profile): PathIndex {
  const index: PathIndex = {
    blacklist: new PatternIndex(),
    noblacklist: new PatternIndex(),
    whitelist: new PatternIndex(),
    nowhitelist: new PatternIndex(),
  };

  entries.forEach((entry, at) => {
    const line: ExpandedLine = entry.line;
    const list = LIST_OF.get(line.name);
    if (list) {
      const path = pathOf(line, setup);
      // Firejail expands no wildcards in a nowhitelist.
      if (line.globFolder === undefined || list === "nowhitelist") index[list].addLiteral(at, path);
      else index[list].addGlob(at, path, line.globFolder);
    } else if (line.name === "disable-mnt") {
      index.disableMnt = entry;
    } else if (line.name === "private" || line.name === "private-home") {
      index.privateHome = entry;
    }
  });
  return index;
}

/** The position of the first line that acts on `path` in spite of the lines that spare it. */
function firstActing(
  index: PathIndex,
  list: "blacklist" | "whitelist",
  path: string,
): number | undefined {
  const at = index[list].first(path);
  if (at === undefined) return undefined;
  const sparedAt = index[`no${list}`].first(path);
  return sparedAt === undefined || at < sparedAt ? at : undefined;
}

/** What is wrong with the `noblacklist` or `nowhitelist` at a position. */
function exemptionProblem(at: number, profile: Profile, index: PathIndex): Problem | undefined {
  const { entries, context: setup } = profile;
  const { line } = entries[at];
  const list = line.name === "noblacklist" ? "blacklist" : "whitelist";
  const earlier = firstActing(index, list, pathOf(line, setup));
  if (earlier === undefined || earlier > at) return undefined;

  const message = tooLateFor(`the ${list}`, entries[earlier]);
  return list === "blacklist" ? advice(message) : ineffective(message);
}

function undoneBy(hider: Entry, cure: string): Problem {
  const culprit = `${hider.line.name} at ${placeOf(hider)}`;
  return advice(`${culprit} undoes this whitelist; put ${excerpt(cure)} above that`);
}

/** What hides the path of a whitelist line, or a folder above it. */
function hidingProblem(line: Line, profile: Profile, index: PathIndex): Problem | undefined {
  const { entries, context: setup } = profile;
  const path = pathOf(line, setup);

  let above: string = path;
  while (above.length > 1 && above.startsWith("/")) {
    if (REMOVABLE_MEDIA.includes(above)) {
      if (isOn("disable-mnt", setup)) {
        return advice(`"disable-mnt yes" in firejail.config undoes this whitelist`);
      }
      if (index.disableMnt && index.noblacklist.first(above) === undefined) {
        return undoneBy(index.disableMnt, "ignore disable-mnt");
      }
    }

    const blacklistAt = firstActing(index, "blacklist", above);
    if (blacklistAt !== undefined) {
      const toSpare = above === path ? line.value : above.replace(setup.home, () => "${HOME}");
      return undoneBy(entries[blacklistAt], `noblacklist ${toSpare}`);
    }
    above = above.slice(0, above.lastIndexOf("/"));
  }
  return undefined;
}

/** What is wrong with the `whitelist` or `whitelist-ro` at a position. */
function whitelistProblem(at: number, profile: Profile, index: PathIndex): Problem | undefined {
  const { entries, context: setup } = profile;
  const { line } = entries[at];
  const path = pathOf(line, setup);
  const cancelledAt = index.nowhitelist.first(path);
  if (cancelledAt !== undefined && cancelledAt < at) return undefined;

  const { privateHome } = index;
  if (privateHome && path.startsWith(`${setup.home}/`)) {
    const culprit = `${privateHome.line.name} at ${placeOf(privateHome)}`;
    return advice(`${culprit} turns off every whitelist in home`);
  }
  return hidingProblem(line, profile, index);
}

/** The lines about paths that come too late, or that another undoes, in the files that matter. */
export function findPathConflicts(profile: Profile, matters: (file: string) => boolean): Finding[] {
  const findings: Finding[] = [];
  // Thousands of blacklist lines are indexed only for a profile that has a line to check.
  let index: PathIndex | undefined;

  profile.entries.forEach(({ line }, at) => {
    const list = LIST_OF.get(line.name);
    if (!list || list === "blacklist" || !matters(line.file)) return;

    index ??= indexPaths(profile);
    const problem = list === "whitelist"
      ? whitelistProblem(at, profile, index)
      : exemptionProblem(at, profile, index);
    if (problem) findings.push(finding(line, problem));
  });
  return findings;
}
