import { concat } from "@std/bytes/concat";
import { Failure, quote } from "../failure.ts";
import { checked, cString, Errno, errno, libc, SystemError } from "./libc.ts";
import { fstat, type Stat } from "./stat.ts";

const isArm = Deno.build.arch === "aarch64";

/** Flags for `open`. */
export const O = {
  RDONLY: 0,
  WRONLY: 1,
  RDWR: 2,
  CREAT: 0o100,
  EXCL: 0o200,
  TRUNC: 0o1000,
  APPEND: 0o2000,
  PATH: 0o10000000,
  NONBLOCK: 0o4000,
  DIRECTORY: isArm ? 0o40000 : 0o200000,
  NOFOLLOW: isArm ? 0o100000 : 0o400000,
} as const;
const O_NOCTTY = 0o400;
const O_CLOEXEC = 0o2000000;
const O_PATH = 0o10000000;
const O_ACCMODE = 3;
const LOCK_EX = 2;
const LOCK_NB = 4;
const scratch = new Uint8Array(1 << 16);

const c = {
  open: libc("open", { parameters: ["buffer", "i32", "u32"], result: "i32" }),
  close: libc("close", { parameters: ["i32"], result: "i32" }),
  read: libc("read", { parameters: ["i32", "buffer", "usize"], result: "isize" }),
  write: libc("write", { parameters: ["i32", "buffer", "usize"], result: "isize" }),
  lseek: libc("lseek", { parameters: ["i32", "i64", "i32"], result: "i64" }),
  fsync: libc("fsync", { parameters: ["i32"], result: "i32" }),
  syncfs: libc("syncfs", { parameters: ["i32"], result: "i32", nonblocking: true }),
  flock: libc("flock", { parameters: ["i32", "i32"], result: "i32" }),
  fcntl: libc("fcntl", { parameters: ["i32", "i32", "i32"], result: "i32" }),
  pipe2: libc("pipe2", { parameters: ["buffer", "i32"], result: "i32" }),
  memfd_create: libc("memfd_create", { parameters: ["buffer", "u32"], result: "i32" }),
};

/** An open file, closed by `using`. No program inherits it unless it is passed on. */
export class Descriptor implements Disposable {
  #closed = false;

  /** `name` is for messages. */
  constructor(readonly fd: number, readonly name: string) {}

  #retry(action: string, call: () => number | bigint): number {
    let result = call();
    while (result < 0 && errno() === Errno.EINTR) result = call();
    return checked(result, action, this.name);
  }

  stat(): Stat {
    return fstat(this.fd, this.name);
  }

  /** A path that leads to this very file, whatever has been renamed or swapped since. */
  get pinnedPath(): string {
    return `/proc/self/fd/${this.fd}`;
  }

  /**
   * Whether any process has this file open for writing. The kernel tells by refusing a lease. False
   * where the file system has no leases, or the file is another user's.
   */
  hasWriter(): boolean {
    const [F_SETSIG, F_SETLEASE, F_RDLCK, F_UNLCK, SIGURG] = [10, 1024, 0, 2, 23];
    // A writer that came during the lease would end this process with SIGIO. SIGURG does nothing.
    c.fcntl(this.fd, F_SETSIG, SIGURG);
    if (c.fcntl(this.fd, F_SETLEASE, F_RDLCK) < 0) return errno() === Errno.EAGAIN;

    c.fcntl(this.fd, F_SETLEASE, F_UNLCK);
    return false;
  }

  /** What it was opened for. One that only names a file allows neither. */
  access(): { reads: boolean; writes: boolean } {
    const F_GETFL = 3;
    const flags = this.#retry("examine", () => c.fcntl(this.fd, F_GETFL, 0));
    if (flags & O_PATH) return { reads: false, writes: false };

    const mode = flags & O_ACCMODE;
    return {
      reads: mode === O.RDONLY || mode === O.RDWR,
      writes: mode === O.WRONLY || mode === O.RDWR,
    };
  }

  /** Sets whether every program that this process starts or becomes has it too. */
  setInherited(isInherited: boolean): void {
    const [F_SETFD, FD_CLOEXEC] = [2, 1];
    this.#retry("pass on", () => c.fcntl(this.fd, F_SETFD, isInherited ? 0 : FD_CLOEXEC));
  }

  /**
   * Reads once into `buffer`, and returns the part that was filled: empty at the end of the file.
   */
  read(buffer: Uint8Array<ArrayBuffer>): Uint8Array<ArrayBuffer> {
    const count = this.#retry("read", () => c.read(this.fd, buffer, BigInt(buffer.length)));
    return buffer.subarray(0, count);
  }

  /** Moves to that many bytes from the start. */
  seek(offset: number): void {
    this.#retry("read", () => c.lseek(this.fd, BigInt(offset), 0));
  }

  /** Reads to the end, and refuses more than `limit` bytes. */
  readAll(limit: number): Uint8Array<ArrayBuffer> {
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    let total = 0;
    while (true) {
      const chunk = this.read(scratch).slice();
      if (chunk.length === 0) return chunks.length === 1 ? chunks[0] : concat(chunks);

      total += chunk.length;
      if (total > limit) {
        throw new Failure(`cannot read ${quote(this.name)}: it is larger than ${limit >> 10} KiB`);
      }
      chunks.push(chunk);
    }
  }

  /** Writes all of `bytes`. */
  write(bytes: Uint8Array<ArrayBuffer>): void {
    while (bytes.length > 0) {
      const count = this.#retry("write", () => c.write(this.fd, bytes, BigInt(bytes.length)));
      bytes = bytes.subarray(count);
    }
  }

  /** Waits until what was written is on the disk. */
  sync(): void {
    this.#retry("write", () => c.fsync(this.fd));
  }

  /** Like `sync`, for all of its file system. For many files, that is far quicker. */
  async syncFileSystem(): Promise<void> {
    const hasFailed = await c.syncfs(this.fd) < 0;
    // The cause is in the errno of another thread.
    if (hasFailed) throw new Failure("the disk has reported an error");
  }

  /**
   * Takes the file's lock, which holds until every process that shares this descriptor has closed
   * it or died.
   */
  lock(): void {
    this.#retry("lock", () => c.flock(this.fd, LOCK_EX));
  }

  /** Like `lock`, but returns false at once if another holds it. */
  tryLock(): boolean {
    if (c.flock(this.fd, LOCK_EX | LOCK_NB) === 0) return true;
    if (errno() === Errno.EAGAIN) return false;
    throw new SystemError("lock", this.name, errno());
  }

  [Symbol.dispose](): void {
    if (!this.#closed) c.close(this.fd);
    this.#closed = true;
  }
}

/** Opens `path` with flags from `O`. `mode` applies to a file that this creates. */
export function open(path: string, flags: number = O.RDONLY, mode: number = 0o600): Descriptor {
  const fd = c.open(cString(path), flags | O_CLOEXEC | O_NOCTTY, mode);
  return new Descriptor(checked(fd, flags & O.CREAT ? "create" : "open", path), path);
}

/** A second descriptor for the same open file, with a number of at least `lowest`. */
export function duplicate({ fd, name }: Descriptor, lowest: number = 0): Descriptor {
  const F_DUPFD_CLOEXEC = 1030;
  return new Descriptor(checked(c.fcntl(fd, F_DUPFD_CLOEXEC, lowest), "pass on", name), name);
}

/** What a pipe for a stream of data holds, where the user's quota allows. */
export const PIPE_SIZE = 1 << 20;

/** Gives a pipe that much room. Any other descriptor is left as it is. */
export function enlargePipe(fd: number): void {
  const F_SETPIPE_SZ = 1031;
  c.fcntl(fd, F_SETPIPE_SZ, PIPE_SIZE);
}

/** Makes a pipe. */
export function pipe(): { reader: Descriptor; writer: Descriptor } {
  const fds = new Int32Array(2);
  checked(c.pipe2(fds, O_CLOEXEC), "create", "a pipe");
  return { reader: new Descriptor(fds[0], "a pipe"), writer: new Descriptor(fds[1], "a pipe") };
}

/** Makes a pipe with room for a stream of data. */
export function dataPipe(): { reader: Descriptor; writer: Descriptor } {
  const ends = pipe();
  enlargePipe(ends.reader.fd);
  return ends;
}

/** Makes a file that has no path and lives in memory for as long as it is open. */
export function memoryFile(name: string, content: Uint8Array<ArrayBuffer>): Descriptor {
  const MFD_CLOEXEC = 1;
  const fd = checked(c.memfd_create(cString(name), MFD_CLOEXEC), "create", name);
  const file = new Descriptor(fd, name);
  file.write(content);
  return file;
}
