import { dirname } from "@std/path/posix";
import { printable } from "../../failure.ts";
import { isWithin, may } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { readMounts } from "../../linux/mounts.ts";
import { stat } from "../../linux/stat.ts";
import { buildFileTree } from "./mounts.ts";
import type { Entry, Profile } from "../profile_reader/resolve.ts";
import type { Cause, FileTree } from "./file_tree.ts";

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

function chain(entry: Entry | undefined): Place[] {
  return entry ? [placeFields(entry), ...chain(entry.via)] : [];
}

function permits(what: "read" | "write", path: string): boolean {
  if (attempt(() => stat(path))) return may(what, path);
  return path !== "/" && may("execute", dirname(path))
    ? what === "read" || may("write", dirname(path))
    : path !== "/" && permits(what, dirname(path));
}

function decide(
  path: string,
  view: FileTree,
  uid: number,
): [Access["access"], Cause | undefined, string] {
  const { kind, sight, path: real } = view.follow(path);
  const { what, cause, mode, source } = sight;
  const via = real === path ? "" : `it leads to ${real}, and `;
  if (what === "blocked") return ["hidden", cause, `${via}it is blocked`];
  if (what === "stand-in") {
    return ["hidden", cause, `${via}it is replaced by a throwaway folder with only what is let in`];
  }
  if (what === "absent") {
    return ["hidden", cause, `${via}its folder is emptied, and nothing lets it in`];
  }
  if (source !== real) return ["hidden", cause, `${via}${source} shows in its place`];
  if (!kind) return ["hidden", undefined, "it is a link that leads nowhere"];
  if (!permits("read", source)) {
    return ["hidden", undefined, `${via}its permissions keep you out anyway`];
  }
  const isSpecial = kind === "device" || kind === "socket" || kind === "FIFO";
  if (mode?.kind === "read-only" && !isSpecial) {
    return ["read-only", mode.cause, `${via}it is mounted read-only`];
  }
  const isReadOnlyMount = !mode && what === "real" &&
    readMounts().findLast((mount) => isWithin(real, mount.path))?.options.includes("ro");
  if (!permits("write", source) || isReadOnlyMount) {
    return [
      "read-only",
      cause,
      `${via}${uid === 0 ? "its file system is read-only" : "you may not change it anyway"}`,
    ];
  }
  if (what === "copy") return ["writable", cause, `${via}it is a copy, so changes are lost`];
  const opener = mode?.cause ?? cause;
  return ["writable", opener, via + (opener ? "it is let in" : "no line restricts it")];
}

/**
 * Tells what a profile's sandbox can do with an absolute path. A `view` of that profile spares
 * building one.
 *
 * @throws {Failure} If the system does not let this user look at a path on the way.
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
  view: FileTree = buildFileTree(profile, [path]),
): Access {
  const [access, cause, reason] = decide(path, view, profile.context.uid);
  const [decidedBy = null, ...includedFrom] = typeof cause === "string" ? [] : chain(cause);
  const { what, noexec } = view.follow(path).sight;
  return {
    access,
    path,
    decidedBy,
    includedFrom,
    reason: typeof cause === "string" ? `${reason}: ${cause}` : reason,
    throwaway: what === "copy" || what === "stand-in",
    noexec: noexec !== undefined,
    exists: attempt(() => stat(path)) !== undefined,
  };
}

/** The answer as text. Its first word is the access. */
export function formatAccess(
  { access, path, reason, decidedBy, includedFrom, noexec, exists }: Access,
): string {
  return [
    `${access} ${path}: ${reason}`,
    ...decidedBy ? [`  ${decidedBy.file}:${decidedBy.line}: ${decidedBy.text}`] : [],
    ...includedFrom.map(({ file, line }) => `  included from ${file}:${line}`),
    ...noexec && access !== "hidden" ? ["  Programs there cannot be run."] : [],
    ...exists ? [] : [
      "  It does not exist, or is out of your reach. The answer is for a file made there before the start.",
    ],
  ].map(printable).join("\n");
}
