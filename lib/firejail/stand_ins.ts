// Firejail hides a path by mounting an empty file or folder on it, which root owns and may read.
// Root would copy a hidden file as an empty one, and be told of no error. So root's sandboxes get
// stand-ins of mode 0, which a root without capabilities cannot open. For a root that may read
// whatever the mode, a socket stands in for files, which nobody can open.

import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { ensureDir } from "../linux/files.ts";
import { attempt, Errno } from "../linux/libc.ts";
import { listen } from "../linux/socket.ts";
import { type Directive, each } from "./directive.ts";
import { FIREJAIL_STATE } from "./grants.ts";

const FIREJAIL_FILE = `${FIREJAIL_STATE}/firejail.ro.file`;
const FIREJAIL_FOLDER = `${FIREJAIL_STATE}/firejail.ro.dir`;

/** A folder and a file of mode 0, and a socket on which nothing listens. */
const CLOSED_FOLDER = "/run/firedoor-closed";
const CLOSED_FILE = `${CLOSED_FOLDER}/mode`;
const CLOSED_SOCKET = `${CLOSED_FOLDER}/socket`;

const standInPath = (number: number) => `${CLOSED_FOLDER}/${number}`;

/** How an option begins that binds the first stand-in, which is the one that a plan names. */
const BINDS_FIRST = `--bind=${standInPath(0)},`;

/**
 * Replaces firejail's stand-ins, for each blacklist that follows. A bind gives its source the mode
 * of its target, so each new stand-in is first put in place, and then bound to something of mode 0.
 */
export function closeStandIns({ readsAll }: { readsAll: boolean }): Directive[] {
  return [
    ["whitelist", CLOSED_FOLDER],
    ["bind", `${standInPath(0)},${FIREJAIL_FILE}`],
    ["bind", `${standInPath(0)},${CLOSED_FILE}`],
    ...each("bind", readsAll ? [`${CLOSED_SOCKET},${FIREJAIL_FILE}`] : []),
    ["tmpfs", FIREJAIL_FOLDER],
    ["bind", `${FIREJAIL_FOLDER},${CLOSED_FOLDER}`],
    ...each("read-only", [FIREJAIL_FILE, FIREJAIL_FOLDER, CLOSED_FOLDER]),
  ];
}

/** The system's folders that firejail hides before that, and which must be hidden again. */
export const COVERED_EARLY = ["/lib/modules", "/usr/lib/debug", "/usr/src/linux"];

/** Whether firejail's command line has `closeStandIns`. */
export function needsStandIn(argv: readonly string[]): boolean {
  return argv.includes(BINDS_FIRST + FIREJAIL_FILE);
}

/**
 * Locks a file that no running sandbox uses. Between the two binds it is readable, so it cannot be
 * shared.
 */
export function takeStandIn(): Descriptor {
  ensureDir(CLOSED_FOLDER, 0);
  open(CLOSED_FILE, O.CREAT, 0)[Symbol.dispose]();
  attempt(() => listen(CLOSED_SOCKET), Errno.EADDRINUSE)?.[Symbol.dispose]();

  for (let number = 0;; number++) {
    const file = open(standInPath(number), O.CREAT, 0);
    if (file.tryLock()) return file;
    file[Symbol.dispose]();
  }
}

/** That command line, with `path` as the stand-in for files. */
export function withStandIn(argv: readonly string[], path: string): string[] {
  return argv.map((word) =>
    word.startsWith(BINDS_FIRST) ? word.replace(BINDS_FIRST, `--bind=${path},`) : word
  );
}
