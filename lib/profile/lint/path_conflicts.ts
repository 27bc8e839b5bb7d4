// Exemptions that come too late, and whitelists that another line undoes.

import { REMOVABLE_MEDIA } from "../../firejail/grants.ts";
import {
  advice,
  type Finding,
  finding,
  ineffective,
  type Problem,
} from "../../shared/profile_reader/finding.ts";
import { isOn } from "../../shared/profile_reader/firejail_setup.ts";
import { tidy } from "../../shared/profile_reader/macros.ts";
import type { ProfileReader } from "../../shared/profile_reader/reader.ts";
import { type Entry, placeOf, type Profile } from "../../shared/profile_reader/resolve.ts";
import { type ExpandedLine, pathOf } from "./line_path.ts";
import { PatternIndex } from "./pattern_index.ts";
import { isStock, placeBefore, tooLateFor } from "./too_late.ts";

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

/** A profile, and what is needed to judge its lines. */
interface Survey {
  profile: Profile;
  index: PathIndex;
  reader: ProfileReader;
}

/** The folders above a path, the nearest first, after the path itself. */
function selfAndAbove(path: string): string[] {
  const paths: string[] = [];
  let above: string = path;
  while (above.length > 1 && above.startsWith("/")) {
    paths.push(above);
    above = above.slice(0, above.lastIndexOf("/"));
  }
  return paths;
}

function undoneBy(hider: Entry, entry: Entry, cure: string, { reader }: Survey): Problem {
  const culprit = `${hider.line.name} at ${placeOf(hider)}`;
  const place = hider.line.file === entry.line.file
    ? "above that"
    : placeBefore(hider, entry, reader);
  return advice(`${culprit} undoes this ${entry.line.name}; put "${cure}" ${place}`);
}

/** What hides the path of a line, or a folder above it. */
function hidingProblem(entry: Entry, survey: Survey): Problem | undefined {
  const { index, profile: { entries, context: setup } } = survey;
  const { line } = entry;
  const path = pathOf(line, setup);

  for (const above of selfAndAbove(path)) {
    if (REMOVABLE_MEDIA.includes(above)) {
      if (isOn("disable-mnt", setup)) {
        return advice(`"disable-mnt yes" in firejail.config undoes this ${line.name}`);
      }
      if (index.disableMnt && index.noblacklist.first(above) === undefined) {
        return undoneBy(index.disableMnt, entry, "ignore disable-mnt", survey);
      }
    }

    const blacklistAt = firstActing(index, "blacklist", above);
    if (blacklistAt !== undefined) {
      const toSpare = above === path ? line.value : above.replace(setup.home, () => "${HOME}");
      return undoneBy(entries[blacklistAt], entry, `noblacklist ${tidy(toSpare)}`, survey);
    }
  }
  return undefined;
}

/** Firejail compares a `noblacklist` with the whole of a path, as the blacklist spells it. */
function slashProblem({ line }: Entry, { profile, index }: Survey): Problem | undefined {
  const blacklistAt = index.blacklist.first(pathOf(line, profile.context));
  if (blacklistAt === undefined) return undefined;

  const blacklist = profile.entries[blacklistAt];
  const hasSlash = blacklist.line.value.endsWith("/");
  if (line.value.endsWith("/") === hasSlash) return undefined;
  return advice(
    `this misses the blacklist at ${placeOf(blacklist)}, as only one of them ends with a slash`,
    `noblacklist ${tidy(line.value)}${hasSlash ? "/" : ""}`,
  );
}

/** What is wrong with the `noblacklist` or `nowhitelist` at a position. */
function exemptionProblem(at: number, survey: Survey): Problem | undefined {
  const { index, reader, profile: { entries, context: setup } } = survey;
  const late = entries[at];
  const list = late.line.name === "noblacklist" ? "blacklist" : "whitelist";

  const earlierAt = firstActing(index, list, pathOf(late.line, setup));
  if (earlierAt !== undefined && earlierAt < at) {
    const message = tooLateFor(`the ${list}`, { earlier: entries[earlierAt], late }, reader);
    return list === "blacklist" ? advice(message) : ineffective(message);
  }

  if (list === "whitelist" || isStock(late.line.file, setup)) return undefined;
  return slashProblem(late, survey) ?? hidingProblem(late, survey);
}

/** What is wrong with the `whitelist` or `whitelist-ro` at a position. */
function whitelistProblem(at: number, survey: Survey): Problem | undefined {
  const { index, reader, profile: { entries, context: setup } } = survey;
  const entry = entries[at];
  const path = pathOf(entry.line, setup);
  const cancelledAt = index.nowhitelist.first(path);
  if (cancelledAt !== undefined && cancelledAt < at) return undefined;

  const { privateHome } = index;
  if (privateHome && path.startsWith(`${setup.home}/`)) {
    const { name, file } = privateHome.line;
    const cure = isStock(file, setup) && file !== entry.line.file
      ? `put "ignore ${name}" ${placeBefore(privateHome, entry, reader)}`
      : "take one of them out";
    return advice(`${name} at ${placeOf(privateHome)} turns off every whitelist in home; ${cure}`);
  }
  return hidingProblem(entry, survey);
}

const CHECK_OF = new Map<string, (at: number, survey: Survey) => Problem | undefined>([
  ["noblacklist", exemptionProblem],
  ["nowhitelist", exemptionProblem],
  ["whitelist", whitelistProblem],
  ["whitelist-ro", whitelistProblem],
  ["read-write", (at, survey) => hidingProblem(survey.profile.entries[at], survey)],
]);

/** The lines about paths that come too late, or that another undoes, in the files that matter. */
export function findPathConflicts(
  profile: Profile,
  matters: (file: string) => boolean,
  reader: ProfileReader,
): Finding[] {
  const findings: Finding[] = [];
  // Thousands of blacklist lines are indexed only for a profile that has a line to check.
  let survey: Survey | undefined;

  profile.entries.forEach(({ line }, at) => {
    const check = CHECK_OF.get(line.name);
    if (!check || !matters(line.file)) return;

    survey ??= { profile, index: indexPaths(profile), reader };
    const problem = check(at, survey);
    if (problem) findings.push(finding(line, problem));
  });
  return findings;
}
