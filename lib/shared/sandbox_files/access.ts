// What a sandbox can do with one path, and the line that decides it.

import { dirname } from "@std/path/posix";
import { printable } from "../../failure.ts";
import { isWithin, may } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { readMounts } from "../../linux/mounts.ts";
import { stat } from "../../linux/stat.ts";
import { buildFileTree } from "./mounts.ts";
import type { Entry, Profile } from "../profile_reader/resolve.ts";
import type { Cause, Destination, FileTree } from "./file_tree.ts";

/** A line, for programs. */
export interface Place {
  file: string;
  line: number;
  text: string;
}

/** What a sandbox can do with a path, and why. */
export interface Access {
  access: "hidden" | "read-only" | "writable";
  path: string;
  /** The line that decides it; null if none does. */
  decidedBy: Place | null;
  /** The `include` lines that lead to that line, the nearest first. */
  includedFrom: Place[];
  reason: string;
  /** Whether the sandbox has a stand-in or a copy there, so that what it writes is lost. */
  throwaway: boolean;
  /** Whether programs there cannot be run. */
  noexec: boolean;
  /** If false, the answer is for a file that would be made there before the sandbox starts. */
  exists: boolean;
}

/** An entry's line, for programs. */
export function placeFields({ line: { file, number, text } }: Entry): Place {
  return { file, line: number, text };
}

/** An access, with its cause if a mount decides it. */
interface Verdict {
  access: Access["access"];
  cause?: Cause;
  reason: string;
}

/** Why a path is hidden, for each sight that hides it. */
const HIDDEN_BECAUSE: Readonly<Record<string, string | undefined>> = {
  blocked: "it is blocked",
  "stand-in": "it is replaced by a throwaway folder with only what is let in",
  absent: "its folder is emptied, and nothing lets it in",
};

/** An entry's line, and then the `include` lines that lead to it. */
export function includeChain(entry: Entry | undefined): Place[] {
  return entry ? [placeFields(entry), ...includeChain(entry.via)] : [];
}

function existsOnHost(path: string): boolean {
  return attempt(() => stat(path)) !== undefined;
}

/** Whether the user may do that to a file, or to one that would be made there. */
function permits(what: "read" | "write", path: string): boolean {
  if (existsOnHost(path)) return may(what, path);
  if (path === "/") return false;

  const folder = dirname(path);
  if (!may("execute", folder)) return permits(what, folder);
  return what === "read" || may("write", folder);
}

/** Whether the host has a real path read-only. */
export function isOnReadOnlyMount(path: string): boolean {
  const mount = readMounts().findLast((each) => isWithin(path, each.path));
  return mount?.options.includes("ro") ?? false;
}

/** The verdict on a file that the sandbox can read. */
function decideWriting({ kind, sight, path }: Destination, uid: number): Verdict {
  const { what, cause, mode, source } = sight;
  const ignoresReadOnly = kind === "device" || kind === "socket" || kind === "FIFO";
  if (mode?.kind === "read-only" && !ignoresReadOnly) {
    return { access: "read-only", cause: mode.cause, reason: "it is mounted read-only" };
  }

  const isReadOnlyOnHost = !mode && what === "real" && isOnReadOnlyMount(path);
  if (!permits("write", source) || isReadOnlyOnHost) {
    const reason = uid === 0 ? "its file system is read-only" : "you may not change it anyway";
    return { access: "read-only", cause, reason };
  }

  if (what === "copy") {
    return { access: "writable", cause, reason: "it is a copy, so changes are lost" };
  }
  const opener = mode?.cause ?? cause;
  const reason = opener ? "it is let in" : "no line restricts it";
  return { access: "writable", cause: opener, reason };
}

function decide(path: string, destination: Destination, uid: number): Verdict {
  const { kind, sight: { what, cause, source }, path: real } = destination;
  const via = real === path ? "" : `it leads to ${real}, and `;

  const hiddenBecause = HIDDEN_BECAUSE[what];
  if (hiddenBecause) return { access: "hidden", cause, reason: via + hiddenBecause };
  if (source !== real) {
    return { access: "hidden", cause, reason: `${via}${source} shows in its place` };
  }
  if (!kind) return { access: "hidden", reason: "it is a link that leads nowhere" };
  if (!permits("read", source)) {
    return { access: "hidden", reason: `${via}its permissions keep you out anyway` };
  }

  const verdict = decideWriting(destination, uid);
  return { ...verdict, reason: via + verdict.reason };
}

/**
 * Tells what a profile's sandbox can do with an absolute path. A `tree` of that profile spares
 * building one.
 *
 * @throws {Failure} If a path on the way cannot be examined, such as one that is too long.
 *
 * @example Find the line that hides a folder
 * ```ts
 * import { explainAccess, inspectHost, loadProfile } from "./firedoor/lib/mod.ts";
 *
 * Deno.writeTextFileSync("app.profile", "noroot\nblacklist /srv\n");
 * const profile = loadProfile("./app.profile", inspectHost());
 * const { access, decidedBy } = explainAccess(profile, "/srv");
 * console.log(access, decidedBy?.line); // hidden 2
 * ```
 */
export function explainAccess(
  profile: Profile,
  path: string,
  tree: FileTree = buildFileTree(profile, [path]),
): Access {
  const destination = tree.follow(path);
  const { what, noexec } = destination.sight;
  const { access, cause, reason } = decide(path, destination, profile.context.uid);

  const isFirejailsOwn = typeof cause === "string";
  const [decidedBy = null, ...includedFrom] = isFirejailsOwn ? [] : includeChain(cause);
  return {
    access,
    path,
    decidedBy,
    includedFrom,
    reason: isFirejailsOwn ? `${reason}: ${cause}` : reason,
    throwaway: what === "copy" || what === "stand-in",
    noexec: noexec !== undefined,
    exists: existsOnHost(path),
  };
}

/** The answer as text. Its first word is the access. */
export function formatAccess(
  { access, path, reason, decidedBy, includedFrom, throwaway, noexec, exists }: Access,
): string {
  const lines = [`${access} ${path}: ${reason}`];
  if (decidedBy) lines.push(`  ${decidedBy.file}:${decidedBy.line}: ${decidedBy.text}`);
  for (const { file, line } of includedFrom) lines.push(`  included from ${file}:${line}`);

  if (noexec && (access !== "hidden" || throwaway)) lines.push("  Programs there cannot be run.");
  if (!exists && access !== "hidden") {
    lines.push(
      "  It does not exist, or is out of your reach. " +
        "The answer is for a file made there before the start.",
    );
  }
  if (!exists && access === "hidden") lines.push("  It does not exist, or is out of your reach.");
  return lines.map(printable).join("\n");
}
