import { checked, cString, Errno, errno, libc, SystemError } from "./libc.ts";

/** What a directory entry is, worded for messages. */
export type Kind = "file" | "directory" | "link" | "FIFO" | "socket" | "device";

/** A file's metadata. */
export interface Stat {
  kind: Kind;
  /** The permission bits, with setuid, setgid and sticky. */
  mode: number;
  uid: number;
  gid: number;
  links: number;
  size: number;
  device: bigint;
  inode: bigint;
  /** A value that differs once the content or the metadata has changed. */
  revision: string;
}

/** In place of a folder's descriptor: the working directory. */
const AT_FDCWD = -100;
const AT_SYMLINK_NOFOLLOW = 0x100;
const AT_EMPTY_PATH = 0x1000;
const STATX_BASIC_STATS = 0x7ff;
const OUT_OF_REACH: readonly number[] = [Errno.ENOENT, Errno.ENOTDIR, Errno.EACCES, Errno.ELOOP];
const KINDS: Record<number, Kind> = {
  1: "FIFO",
  4: "directory",
  8: "file",
  10: "link",
  12: "socket",
};

// Unlike `struct stat`, `struct statx` has one layout on every architecture.
const statx = libc("statx", {
  parameters: ["i32", "buffer", "i32", "u32", "buffer"],
  result: "i32",
});
const buffer = new Uint8Array(256);
const fields = new DataView(buffer.buffer);

/** The seconds and nanoseconds of the last change of the metadata, then of the content. */
const times = new BigInt64Array(buffer.buffer, 96, 4);

function parseBuffer(): Stat {
  const mode = fields.getUint16(28, true);
  const size = Number(fields.getBigUint64(40, true));
  return {
    kind: KINDS[mode >> 12] ?? "device",
    mode: mode & 0o7777,
    uid: fields.getUint32(20, true),
    gid: fields.getUint32(24, true),
    links: fields.getUint32(16, true),
    size,
    device: fields.getBigUint64(136, true),
    inode: fields.getBigUint64(32, true),
    revision: `${size} ${times[0]}.${times[1]} ${times[2]}.${times[3]}`,
  };
}

function statPath(path: string, flags: number): Stat | undefined {
  if (statx(AT_FDCWD, cString(path), flags, STATX_BASIC_STATS, buffer) === 0) return parseBuffer();
  const code = errno();
  if (OUT_OF_REACH.includes(code)) return undefined;
  throw new SystemError("examine", path, code);
}

/** The metadata of what `path` leads to; undefined if it is missing or out of the user's reach. */
export function stat(path: string): Stat | undefined {
  return statPath(path, 0);
}

/** Like `stat`, but of a final symlink itself. */
export function lstat(path: string): Stat | undefined {
  return statPath(path, AT_SYMLINK_NOFOLLOW);
}

/** The metadata of an open file. `name` is for messages. */
export function fstat(fd: number, name: string): Stat {
  checked(statx(fd, cString(""), AT_EMPTY_PATH, STATX_BASIC_STATS, buffer), "examine", name);
  return parseBuffer();
}

/** A value that is equal for two names, mounts or descriptors exactly if they are of one file. */
export function identity({ device, inode }: Stat): string {
  return `${device}:${inode}`;
}
