// For each kind of line that keeps a program from a path, the least that gets it past.

import { basename } from "@std/path/posix";
import { isWithin } from "../../../linux/files.ts";
import { lstat } from "../../../linux/stat.ts";
import { isGlob } from "../../../shared/profile_reader/glob.ts";
import { expand, tidy } from "../../../shared/profile_reader/macros.ts";
import { pastBlacklist } from "./blacklists.ts";
import { type GapFinder, stepsDown } from "./obstacle.ts";
import { inWords, soleGap } from "./opening.ts";
import { isShared } from "./path_needs.ts";
import { describePath, makingLines, pathWarning, PLAIN_NAME, spellPath } from "./path_words.ts";

const pastWhitelist: GapFinder = (obstacle, { profile: { context: setup } }) => {
  const { mount, path: wanted, need } = obstacle;

  // Firejail brings in a link only if it is the end of the path.
  const path = stepsDown(mount, wanted).find((step) => lstat(step)?.kind === "link") ?? wanted;
  const pattern = spellPath(path, setup);
  if (pattern === undefined || isShared(path, setup)) return undefined;

  return soleGap({
    lines: [...path === wanted ? makingLines(need, pattern) : [], `whitelist ${pattern}`],
    opens: describePath(path, need),
    warning: pathWarning(path, "write", setup),
  });
};

/** A whitelist hides the rest of home as well as `private` does. */
const pastPrivate: GapFinder = (obstacle, surroundings) => {
  const gap = pastWhitelist(obstacle, surroundings);
  if (!gap || obstacle.entry.line.value) return undefined;

  // The profile's own whitelist lines for home would come into force.
  const { entries, context: setup } = surroundings.profile;
  const woken = entries.filter(({ line }) => line.name.startsWith("whitelist"))
    .map(({ line }) => tidy(expand(line.value, setup)))
    .filter((path) => isWithin(path, setup.home) && lstat(path));

  const spell = (items: readonly string[]) => [...items.join("\n").split("\n"), "ignore private"];
  const opens = inWords([gap.opens, ...woken.map((path) => describePath(path))]);
  const warning = gap.warning ??
    woken.map((path) => pathWarning(path, "write", setup)).find(Boolean);
  return { key: "private", item: gap.spell([]).join("\n"), spell, opens, warning };
};

/** `private-bin`, `private-etc` and their like, whose lines add up. */
const pastPrivateList: GapFinder = ({ entry, mount, path }, { profile }) => {
  const [top] = stepsDown(mount, path);
  if (top === undefined || !PLAIN_NAME.test(basename(top))) return undefined;

  const directive = entry.line.name;
  return {
    key: directive,
    item: basename(top),
    spell: (names) => [`${directive} ${names.join(",")}`],
    opens: directive === "private-bin" ? `the program ${top}` : `a copy of ${describePath(top)}`,
    warning: pathWarning(top, "read", profile.context),
  };
};

/** A `read-only` line undoes every `read-write` before it, so it moves up in front of the new one. */
const pastReadOnly: GapFinder = ({ entry, mount, path, need }, { profile }) => {
  const { entries, context: setup } = profile;
  const pattern = spellPath(path, setup);
  const isAllOfIt = path === mount && !isGlob(entry.line.value);
  if (pattern === undefined || isAllOfIt || isShared(path, setup)) return undefined;

  const woken = entries.slice(0, entries.indexOf(entry))
    .filter(({ line }) => line.name === "read-write")
    .map(({ line }) => tidy(expand(line.value, setup)))
    .filter((each) => isWithin(each, mount));

  const { text } = entry.line;
  return {
    key: text,
    item: [...makingLines(need, pattern), `read-write ${pattern}`].join("\n"),
    spell: (items) => [text, ...items.join("\n").split("\n"), `ignore ${text}`],
    opens: `writing to ${inWords([describePath(path, need), ...woken])}`,
    warning: pathWarning(path, "write", setup),
  };
};

/** The way past each directive that has one. */
export const GAP_FINDERS: ReadonlyMap<string, GapFinder> = new Map([
  ["blacklist", pastBlacklist],
  ["blacklist-nolog", pastBlacklist],
  ["disable-mnt", pastBlacklist],
  ["whitelist", pastWhitelist],
  ["whitelist-ro", pastWhitelist],
  ["private-tmp", pastWhitelist],
  ["private", pastPrivate],
  ["private-bin", pastPrivateList],
  ["private-etc", pastPrivateList],
  ["private-opt", pastPrivateList],
  ["private-srv", pastPrivateList],
  ["read-only", pastReadOnly],
]);
