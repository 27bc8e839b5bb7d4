// From a note to what the command needed. A try counts only if it would have worked outside.

import { dirname } from "@std/path/posix";
import { followLinks, isWithin, may, readDir } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat, stat } from "../../linux/stat.ts";
import type { PathNote } from "./notes.ts";
import { isShown, isWritable, type View } from "./view.ts";

/** A real path that the command lacked. */
export interface Need {
  access: "read" | "write";
  path: string;
  /** If `path` is a folder that was to get a new entry: that entry. */
  entry?: { path: string; kind: "file" | "folder" | "other" };
  /** Whether `path` is a folder that may only have been on the way to something deeper. */
  isOnTheWay?: boolean;
  /** The symlink that leads there, if the sandbox lacks it. */
  link?: string;
}

/** What libraries try by themselves, and do as well without. */
const NOISE = new RegExp(
  [
    "/(?:__pycache__|\\.cache/(?:fontconfig|dconf|mesa_shader_cache))(?:/|$)",
    "^/var/cache/(?:fontconfig|ldconfig|man)(?:/|$)",
    "^/run/(?:nscd|systemd|dbus|avahi-daemon|cups|udev|mount|utmp|firejail)(?:/|$)",
    "^/run/user/\\d+(?:/(?:bus|dconf|gnupg|pulse|pipewire-|systemd).*)?$",
    "^/(?:var/lib/(?:sss|dbus)|etc/machine-id|usr/lib/debug|tmp/hsperfdata_[^/]*)(?:/|$)",
    "^/(?:var|var/tmp|var/cache|run|home)?$",
    "/\\.uuid(?:\\.TMP-\\w+)?$",
  ].join("|"),
);

const NEW_ENTRIES = { write: "file", mkdir: "folder", add: "other" } as const;

/** The first symlink on a path that the sandbox lacks. It has those in / and in /var. */
function missingLink(path: string, view: View): string | undefined {
  const names = path.split("/").filter(Boolean);
  let folder: string = "";
  for (const name of names) {
    const next = `${folder}/${name}`;
    const isLacking = folder !== "" && folder !== "/var" && !isShown(next, view);
    if (isLacking && !view.links?.includes(next) && lstat(next)?.kind === "link") return next;
    folder = followLinks(next).replace(/^\/$/, "");
  }
  return undefined;
}

/** Whether a listing of that folder has lacked anything. */
function hidesEntries(folder: string, view: View): boolean {
  const names = attempt(() => readDir(folder, "", 1000)) ?? [];
  return names.some((name) => !isShown(`${folder}/${name}`, view));
}

function needToRead({ kind, path }: PathNote, view: View): Need | undefined {
  const found = stat(path);
  if (!found) return undefined;
  if (kind !== "socket" && !may("read", path)) return undefined;
  if (kind === "list" && !hidesEntries(path, view)) return undefined;

  return { access: "read", path, isOnTheWay: kind === "look" && found.kind === "directory" };
}

function needToWrite({ kind, path }: PathNote): Need | undefined {
  const found = stat(path);
  if (found && kind !== "add") {
    const isOnTheWay = found.kind === "directory" && kind === "mkdir";
    return may("write", path) ? { access: "write", path, isOnTheWay } : undefined;
  }
  if (kind !== "write" && kind !== "mkdir" && kind !== "add") return undefined;

  const folder = dirname(path);
  if (stat(folder)?.kind !== "directory" || !may("write", folder)) return undefined;
  return { access: "write", path: folder, entry: { path, kind: NEW_ENTRIES[kind] } };
}

/** What a note shows the command to have lacked, if anything. */
export function needOf(note: PathNote, view: View): Need | undefined {
  const path = followLinks(note.path);
  // Where no such file can be, the path comes back as it was given.
  const isResolved = !/\/\.{0,2}(?:\/|$)/.test(path);
  if (!isResolved || NOISE.test(path)) return undefined;

  const isReading = ["look", "read", "list", "socket"].includes(note.kind);
  const real: PathNote = { kind: note.kind, path };
  const need = isReading ? needToRead(real, view) : needToWrite(real);
  if (!need) return undefined;

  const link = missingLink(note.path, view);
  if (link) return { ...need, link };

  // What is granted has come to be since the try. But the private files in /etc are closed.
  const mayBeCovered = note.kind !== "list" && isWithin(path, "/etc");
  const isAllowed = isReading ? isShown(path, view) && !mayBeCovered : isWritable(need.path, view);
  return isAllowed ? undefined : need;
}
