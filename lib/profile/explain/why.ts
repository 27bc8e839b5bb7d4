// The answers of `why`. Where whitelists hide a path, the first of them empties its folder, but
// another line is the one that the user has to look at.

import { followLinks, isWithin } from "../../linux/files.ts";
import { makeLine } from "../../shared/profile_reader/lines.ts";
import { xdgMacro } from "../../shared/profile_reader/macros.ts";
import type { Entry, Profile } from "../../shared/profile_reader/resolve.ts";
import { type Access, explainAccess, includeChain } from "../../shared/sandbox_files/access.ts";
import type { FileTree } from "../../shared/sandbox_files/file_tree.ts";
import {
  findMissingWhitelists,
  intendedPath,
  type MissingWhitelist,
} from "../../shared/sandbox_files/missing_whitelists.ts";
import { buildFileTree } from "../../shared/sandbox_files/mounts.ts";

function blaming(entry: Entry, answer: Access): Access {
  const [decidedBy, ...includedFrom] = includeChain(entry);
  return { ...answer, decidedBy, includedFrom };
}

function describeMissing({ entry: { line }, path }: MissingWhitelist, profile: Profile): string {
  const { context: setup } = profile;
  const effect = `${path} does not exist, so this line lets nothing in`;
  if (!isWithin(path, setup.home)) return effect;

  // Firejail's mkdir takes no XDG macro for a folder that is not there.
  const cure = xdgMacro(line.value, setup)
    ? "make that folder"
    : `make it, or add "mkdir ${line.value}" (mkfile for a file)`;
  return `${effect}, and what is written there is lost; ${cure}`;
}

/** The `nowhitelist` line that keeps out a whitelist of a path, or of a folder above it. */
function findCanceller(path: string, { entries, context: setup }: Profile): Entry | undefined {
  const covering = entries.filter(({ line }) =>
    line.name.includes("whitelist") && isWithin(path, intendedPath(line, setup))
  );
  const hasWhitelist = covering.some(({ line }) => line.name !== "nowhitelist");
  return hasWhitelist ? covering.find(({ line }) => line.name === "nowhitelist") : undefined;
}

function isLeftOutByWhitelists(path: string, tree: FileTree): boolean {
  const { what, cause } = tree.follow(path).sight;
  const isEmptied = what === "absent" || what === "stand-in";
  return isEmptied && typeof cause === "object" && cause.line.name.startsWith("whitelist");
}

/** The line that would block a path even if a whitelist let it in. */
function findBlocker(path: string, profile: Profile): Entry | undefined {
  const entries = [{ line: makeLine("", 0, `whitelist ${path}`) }, ...profile.entries];
  const { what, cause } = buildFileTree({ ...profile, entries }, [path]).follow(path).sight;
  return what === "blocked" && typeof cause === "object" ? cause : undefined;
}

/** The answer for a path that no whitelist lets in. */
function explainLeftOut(answer: Access, profile: Profile): Access {
  const { path, reason } = answer;
  const canceller = findCanceller(path, profile);
  if (canceller) {
    return blaming(canceller, { ...answer, reason: `${reason}: its whitelist is cancelled` });
  }

  const blocker = findBlocker(path, profile);
  if (blocker) {
    return blaming(blocker, {
      ...answer,
      reason: "it is blocked, and no whitelist lets it in either",
    });
  }

  return { ...answer, reason: `${reason}; any whitelist there does that, and this is the first` };
}

/** Tells what a profile's sandbox can do with each absolute path, and which line matters. */
export function explainPaths(profile: Profile, paths: readonly string[]): Access[] {
  const missing = findMissingWhitelists(profile);
  const missingAbove = (path: string) =>
    missing.find((each) => isWithin(followLinks(path), followLinks(each.path)));

  // A missing path is taken to exist, unless that would make a whitelist work that does not.
  const tree = buildFileTree(profile, paths.filter((path) => !missingAbove(path)));
  const treeAsItIs = paths.some(missingAbove) ? buildFileTree(profile) : tree;

  return paths.map((path) => {
    const unmet = missingAbove(path);
    if (unmet && isLeftOutByWhitelists(path, treeAsItIs)) {
      const answer = explainAccess(profile, path, treeAsItIs);
      const reason = describeMissing(unmet, profile);
      return blaming(unmet.entry, { ...answer, reason, throwaway: true });
    }

    const answer = unmet ? explainAccess(profile, path) : explainAccess(profile, path, tree);
    if (unmet || !isLeftOutByWhitelists(path, tree)) return answer;

    return explainLeftOut(answer, profile);
  });
}
