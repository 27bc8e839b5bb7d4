// Deno's own file functions cannot name a file whose path is not UTF-8. These can: see bytes.ts.

import { basename, dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { decode } from "./bytes.ts";
import { O, open } from "./descriptor.ts";
import { attempt, checked, cString, Errno, errno, fromCString, libc, SystemError } from "./libc.ts";
import { lstat, stat } from "./stat.ts";

const c = {
  realpath: libc("realpath", { parameters: ["buffer", "buffer"], result: "pointer" }),
  readlink: libc("readlink", { parameters: ["buffer", "buffer", "usize"], result: "isize" }),
  access: libc("access", { parameters: ["buffer", "i32"], result: "i32" }),
  getdents64: libc("getdents64", { parameters: ["i32", "buffer", "usize"], result: "isize" }),
  mkdir: libc("mkdir", { parameters: ["buffer", "u32"], result: "i32" }),
  lchown: libc("lchown", { parameters: ["buffer", "u32", "u32"], result: "i32" }),
  chmod: libc("chmod", { parameters: ["buffer", "u32"], result: "i32" }),
  link: libc("link", { parameters: ["buffer", "buffer"], result: "i32" }),
  symlink: libc("symlink", { parameters: ["buffer", "buffer"], result: "i32" }),
  rename: libc("rename", { parameters: ["buffer", "buffer"], result: "i32" }),
  renameat2: libc("renameat2", {
    parameters: ["i32", "buffer", "i32", "buffer", "u32"],
    result: "i32",
  }),
  remove: libc("remove", { parameters: ["buffer"], result: "i32" }),
};
const PATH_MAX = 4096;
const MAX_LINKS = 40;
const ACCESS_MODES = { read: 4, write: 2, execute: 1 };
/** Offsets in a record of `getdents64`. */
const RECORD = { length: 16, name: 19 };
const scratch = new Uint8Array(8 * PATH_MAX);

/**
 * Whether `path` is `directory` or lies below it. Both are absolute and have no `.`, `..` or double
 * slash.
 */
export function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(directory === "/" ? "/" : directory + "/");
}

/** Whether a path lies in any of those folders, as for `isWithin`. */
export function isWithinAny(path: string, folders: readonly string[]): boolean {
  return folders.some((folder) => isWithin(path, folder));
}

/** The absolute path of an existing file, with every symlink resolved. */
export function realPath(path: string): string {
  if (c.realpath(cString(path), scratch) === null) throw new SystemError("open", path, errno());
  return fromCString(scratch);
}

/** The text of a symlink. */
export function readLink(path: string): string {
  const length = checked(c.readlink(cString(path), scratch, BigInt(PATH_MAX)), "read", path);
  return decode(scratch.subarray(0, length));
}

/**
 * The path that creating or replacing `path` should write to: like `realPath`, but its end may be
 * missing.
 */
export function followLinks(path: string, depth: number = 0): string {
  if (c.realpath(cString(path), scratch) !== null) return fromCString(scratch);
  if (errno() !== Errno.ENOENT || depth > MAX_LINKS) return path;

  // Another process may have just created it.
  if (lstat(path)?.kind !== "link") {
    const folder = followLinks(dirname(path), depth).replace(/\/$/, "");
    return `${folder}/${basename(path)}`;
  }

  const target = readLink(path);
  return followLinks(target.startsWith("/") ? target : `${dirname(path)}/${target}`, depth + 1);
}

/** Whether the user may read, write or execute `path`. */
export function may(what: "read" | "write" | "execute", path: string): boolean {
  return c.access(cString(path), ACCESS_MODES[what]) === 0;
}

/**
 * The names in a directory, without `.` and `..`, in no set order. Only those that start with
 * `prefix`, in ASCII, and no more than `limit` of them.
 */
export function readDir(path: string, prefix: string = "", limit: number = Infinity): string[] {
  using directory = open(path, O.DIRECTORY);
  const names: string[] = [];
  const firstByte = prefix.charCodeAt(0);
  const recordLength = (at: number) =>
    scratch[at + RECORD.length] | scratch[at + RECORD.length + 1] << 8;

  while (true) {
    const size = checked(c.getdents64(directory.fd, scratch, BigInt(scratch.length)), "list", path);
    if (size === 0) return names;

    for (let at = 0; at < size; at += recordLength(at)) {
      // In a large folder, this spares decoding most of the names.
      if (prefix && scratch[at + RECORD.name] !== firstByte) continue;
      const name = fromCString(scratch.subarray(at + RECORD.name));
      if (name !== "." && name !== ".." && name.startsWith(prefix)) names.push(name);
      if (names.length === limit) return names;
    }
  }
}

/** The bytes of a regular file of at most `limit` bytes; undefined if there is no such file. */
export function readBytes(path: string, limit: number): Uint8Array<ArrayBuffer> | undefined {
  const isMissing = !may("read", path) && (errno() === Errno.ENOENT || errno() === Errno.ENOTDIR);
  if (isMissing) return undefined;

  // Without NONBLOCK, opening a FIFO would wait for a writer.
  using file = open(path, O.NONBLOCK);
  const { kind } = file.stat();
  if (kind !== "file") throw new Failure(`cannot read ${quote(path)}: it is a ${kind}`);
  return file.readAll(limit);
}

/** Like `readBytes`, as a string. The default limit is 16 MiB. */
export function readText(path: string, limit: number = 16 << 20): string | undefined {
  const bytes = readBytes(path, limit);
  return bytes && decode(bytes);
}

/** Makes one directory, which must not exist yet. */
export function makeDir(path: string, mode: number = 0o700): void {
  checked(c.mkdir(cString(path), mode), "create", path);
}

/** The folders above `path` that are not there, the outermost first. A broken symlink is there. */
export function missingFolders(path: string): string[] {
  const folder = dirname(path);
  return lstat(folder) ? [] : [...missingFolders(folder), folder];
}

/** Makes a directory and its parents, where they are missing. */
export function ensureDir(path: string, mode: number = 0o700): void {
  if (stat(path)?.kind === "directory") return;
  ensureDir(dirname(path), mode);
  attempt(() => makeDir(path, mode), Errno.EEXIST);
}

/** Sets a file's permission bits. */
export function chmod(path: string, mode: number): void {
  checked(c.chmod(cString(path), mode), "change the mode of", path);
}

/** Sets the owner and group of a file, or of a symlink itself. */
export function changeOwner(path: string, uid: number, gid: number): void {
  checked(c.lchown(cString(path), uid, gid), "change the owner of", path);
}

/** Gives the file `existing` the further name `path`. */
export function hardLink(existing: string, path: string): void {
  checked(c.link(cString(existing), cString(path)), "create", path);
}

/** Makes `path` a symlink with the text `target`. */
export function symlink(target: string, path: string): void {
  checked(c.symlink(cString(target), cString(path)), "create", path);
}

/** Renames a file, replacing any at `to`. */
export function rename(from: string, to: string): void {
  checked(c.rename(cString(from), cString(to)), "replace", to);
}

/** Renames a file or a folder, and gives false instead if there is anything at `to`. */
export function renameIfFree(from: string, to: string): boolean {
  const [AT_FDCWD, RENAME_NOREPLACE] = [-100, 1];
  const result = c.renameat2(AT_FDCWD, cString(from), AT_FDCWD, cString(to), RENAME_NOREPLACE);
  if (result === 0) return true;
  if (errno() === Errno.EEXIST) return false;
  if (errno() !== Errno.EINVAL) throw new SystemError("create", to, errno());

  // NFS and many FUSE systems lack that flag. There, the name is first taken by an empty entry.
  const isTaken = attempt(() => {
    if (lstat(from)?.kind === "directory") makeDir(to);
    else open(to, O.WRONLY | O.CREAT | O.EXCL)[Symbol.dispose]();
    return true;
  }, Errno.EEXIST);
  if (isTaken) rename(from, to);
  return isTaken ?? false;
}

/** Removes a file, a symlink or an empty directory. */
export function remove(path: string): void {
  checked(c.remove(cString(path)), "remove", path);
}

/** Removes `path` and all below it, following no symlink. Nothing else may be changing the tree. */
export function removeTree(path: string): void {
  const entry = lstat(path);
  if (!entry) return;

  if (entry.kind === "directory") {
    if ((entry.mode & 0o700) !== 0o700) chmod(path, 0o700);
    for (const name of readDir(path)) removeTree(`${path}/${name}`);
  }
  remove(path);
}

/** Twelve characters that make a file name unique. */
export function uniqueName(): string {
  return crypto.randomUUID().slice(-12);
}
