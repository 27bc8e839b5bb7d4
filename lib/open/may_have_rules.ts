import { basename } from "@std/path/posix";
import type { Host } from "../firejail/host.ts";
import { readDir, readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { localFolders } from "./viewer_profile.ts";

const RULE_OR_INCLUDE = /#firedoor|^\s*include/m;
/** Whether such a line hides the opened file takes the broker's model of a sandbox to tell. */
const HIDING_LINE = /^[^#\n]*\b(?:blacklist|nowhitelist|tmpfs|private(?:-home|-etc|(?!-)))\b/m;

/**
 * Whether a `.local` file has a rule for the broker or a line that hides files, or includes a file
 * that may: one of the viewer with those profiles, or without them, of any viewer. That takes a
 * listing of all of firejail's profiles.
 */
export function mayHaveRules(host: Host, profiles?: readonly string[]): boolean {
  return localFolders(host).some((folder) => {
    const names = profiles ? localsOf(profiles) : firedoorFilesIn(folder);
    return names.some((name) => name.endsWith(".local") && mayHoldRule(`${folder}/${name}`));
  });
}

function localsOf(profiles: readonly string[]): string[] {
  const own = profiles.map((path) => basename(path).replace(/profile$/, "local"));
  return [...own, "firedoor-generic.local", "firedoor-viewer.local"];
}

function firedoorFilesIn(folder: string): string[] {
  return attempt(() => readDir(folder, "firedoor-")) ?? [];
}

function mayHoldRule(path: string): boolean {
  const text = attempt(() => readText(path)) ?? "";
  return RULE_OR_INCLUDE.test(text) || HIDING_LINE.test(text);
}
