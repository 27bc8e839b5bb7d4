// The way past a blacklist: one `noblacklist`, or for a folder that is too much to give, a way to
// single things in it.

import { basename, dirname } from "@std/path/posix";
import { followLinks, isWithin } from "../../../linux/files.ts";
import { isGlob } from "../../../shared/profile_reader/glob.ts";
import type { Profile } from "../../../shared/profile_reader/resolve.ts";
import { FileTree } from "../../../shared/sandbox_files/file_tree.ts";
import { Mounter } from "../../../shared/sandbox_files/mounter.ts";
import { Secrets } from "../../../shared/secrets/secrets.ts";
import { type GapFinder, type Obstacle, stepsDown, type Surroundings } from "./obstacle.ts";
import { type Gap, soleGap } from "./opening.ts";
import { isShared } from "./path_needs.ts";
import { describePath, makingLines, pathWarning, PLAIN_NAME, spellPath } from "./path_words.ts";

/** What `noblacklist` lines have to name: they compare text, and follow no link. */
function blacklistedAs({ entry: { line }, mount }: Obstacle, profile: Profile): string[] {
  if (line.value && !isGlob(line.value)) return [line.value];

  const matches = new Mounter(profile, new FileTree()).matches(line.value || mount)
    .filter((match) => followLinks(match) === mount);
  const patterns = matches.flatMap((match) => {
    if (line.value.startsWith("${PATH}") && PLAIN_NAME.test(basename(match))) {
      return `\${PATH}/${basename(match)}`;
    }
    return spellPath(match, profile.context) ?? [];
  });
  return [...new Set(patterns)];
}

/** Whether the folder has secrets or many owners, and the program needs only parts of it. */
function needsOnlyParts({ mount }: Obstacle, { profile, needs }: Surroundings): boolean {
  const secrets = new Secrets(profile.context.home);
  const isTooMuch = secrets.isSecret(mount) || secrets.holdsSecrets(mount) ||
    isShared(mount, profile.context);
  return isTooMuch && !needs.some(({ path }) => followLinks(path) === mount);
}

/** Lifts a folder's blacklist, and puts one on all in it but the way to one path. */
function partOfFolder(obstacle: Obstacle, { profile, needs }: Surroundings): Gap | undefined {
  const { mount, path, need } = obstacle;
  const { context: setup } = profile;
  const [folder, part] = [mount, path].map((each) => spellPath(each, setup));
  if (folder === undefined || part === undefined || isGlob(part)) return undefined;

  function writingLines(pattern: string): string[] {
    const written = needs.find(({ path, does }) =>
      does === "write" && spellPath(followLinks(path), setup) === pattern
    );
    return written ? [...makingLines(written, pattern), `read-write ${pattern}`] : [];
  }

  function spell(parts: readonly string[]): string[] {
    const outermost = parts.filter((inner) =>
      !parts.some((outer) => outer !== inner && isWithin(inner, outer))
    );
    const steps = [...new Set(outermost.flatMap((each) => stepsDown(folder!, each)))];
    return [
      ...[...blacklistedAs(obstacle, profile), ...steps].map((each) => `noblacklist ${each}`),
      ...new Set(steps.map((step) => `blacklist ${dirname(step)}/*`)),
      `read-only ${folder}`,
      ...parts.flatMap(writingLines),
    ];
  }

  const access = need.does === "write" ? "write" : "read";
  const late = `What is put into ${mount} while the program runs is not hidden.`;
  return {
    key: `parts of ${mount}`,
    item: part,
    spell,
    opens: `${describePath(path, need)}, to ${access === "write" ? "change" : "read"}, ` +
      "and the names beside it",
    warning: [pathWarning(path, access, setup), late].filter(Boolean).join(" "),
  };
}

/** The way past a line that blocks a path. */
export const pastBlacklist: GapFinder = (obstacle, surroundings) => {
  const { profile } = surroundings;
  const part = needsOnlyParts(obstacle, surroundings) && partOfFolder(obstacle, surroundings);
  if (part) return part;

  const lines = blacklistedAs(obstacle, profile).map((pattern) => `noblacklist ${pattern}`);
  if (lines.length === 0) return undefined;

  const { mount, entry: { line } } = obstacle;
  const isProgram = line.value.startsWith("${PATH}");
  return soleGap({
    lines,
    opens: isProgram ? `the program ${mount}` : describePath(mount),
    warning: pathWarning(mount, "write", profile.context),
  });
};
