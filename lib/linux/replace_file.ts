import { dirname } from "@std/path/posix";
import { decode } from "./bytes.ts";
import { type Descriptor, O, open } from "./descriptor.ts";
import { readDir, remove, rename, symlink, uniqueName } from "./files.ts";
import { attempt, checked, cString, libc } from "./libc.ts";
import { lstat, type Stat, stat } from "./stat.ts";

const c = {
  fchmod: libc("fchmod", { parameters: ["i32", "u32"], result: "i32" }),
  fchown: libc("fchown", { parameters: ["i32", "u32", "u32"], result: "i32" }),
  listxattr: libc("listxattr", { parameters: ["buffer", "buffer", "usize"], result: "isize" }),
  getxattr: libc("getxattr", {
    parameters: ["buffer", "buffer", "buffer", "usize"],
    result: "isize",
  }),
  fsetxattr: libc("fsetxattr", {
    parameters: ["i32", "buffer", "buffer", "usize", "i32"],
    result: "i32",
  }),
};

const TEMPORARY_NAME = /^\.firedoor-[0-9a-f]{12}$/;
const KEPT_ATTRIBUTE = /^(user|system)\./;

function temporaryBeside(path: string): string {
  return `${dirname(path)}/.firedoor-${uniqueName()}`;
}

/** Makes a file beside `path`, with a lock that tells a sweep that it is no leftover. */
function openTemporary(path: string, mode: number): Descriptor {
  while (true) {
    const file = open(temporaryBeside(path), O.WRONLY | O.CREAT | O.EXCL, mode);
    // Not every file system has locks.
    attempt(() => file.lock());

    const wasSweptFirst = lstat(file.name) === undefined;
    if (!wasSweptFirst) return file;
    file[Symbol.dispose]();
  }
}

function keepOwner(
  file: Descriptor,
  { old, made, path }: { old: Stat; made: Stat; path: string },
): void {
  if (made.uid === old.uid && made.gid === old.gid) return;
  checked(c.fchown(file.fd, old.uid, old.gid), "keep the owner of", path);
}

/**
 * Gives `path` the content that `fill` writes, all at once: a crash leaves the old file or the new
 * one. `path` is not a symlink. Without `mode`, an existing file keeps its owner, group, mode and
 * extended attributes, or this throws, and a new one gets the user's default mode.
 */
export function replaceFile(path: string, fill: (file: Descriptor) => void, mode?: number): void {
  const old = mode === undefined ? stat(path) : undefined;
  // New content does not inherit setuid or setgid.
  const wantedMode = old ? old.mode & 0o777 : mode;

  using file = openTemporary(path, wantedMode === undefined ? 0o666 : 0o600);
  const temporary = file.name;
  try {
    fill(file);

    const made = file.stat();
    if (old) {
      keepOwner(file, { old, made, path });
      copyAttributes(path, file);
    }
    if (wantedMode !== undefined && wantedMode !== made.mode) {
      checked(c.fchmod(file.fd, wantedMode), "set the mode of", path);
    }

    file.sync();
    rename(temporary, path);
  } catch (error) {
    attempt(() => remove(temporary));
    throw error;
  }
}

/** Makes `path` a symlink to `target`, all at once. */
export function replaceLink(path: string, target: string): void {
  const temporary = temporaryBeside(path);
  symlink(target, temporary);
  rename(temporary, path);
}

/** Removes what a killed `replaceFile` has left in `folder`. */
export function sweepReplacements(folder: string): void {
  for (const name of attempt(() => readDir(folder)) ?? []) {
    if (!TEMPORARY_NAME.test(name)) continue;
    attempt(() => {
      using file = open(`${folder}/${name}`, O.NOFOLLOW | O.NONBLOCK);
      if (file.tryLock()) remove(file.name);
    });
  }
}

/** Copies access lists and the user's own attributes. Security labels are the system's to give. */
function copyAttributes(from: string, to: Descriptor): void {
  const buffer = new Uint8Array(1 << 16);
  const capacity = BigInt(buffer.length);
  const listed = Math.max(0, Number(c.listxattr(cString(from), buffer, capacity)));

  for (const name of decode(buffer.subarray(0, listed)).split("\0")) {
    if (!KEPT_ATTRIBUTE.test(name)) continue;
    const size = c.getxattr(cString(from), cString(name), buffer, capacity);
    checked(size, "read the attributes of", from);
    const result = c.fsetxattr(to.fd, cString(name), buffer, BigInt(size), 0);
    checked(result, "keep the attributes of", from);
  }
}
