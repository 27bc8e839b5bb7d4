// The file that gets the output of a jail which `start` has started. It may lie in a folder that the
// jail can write to, so a link in its place is never followed.

import { dirname } from "@std/path/posix";
import { encode } from "../linux/bytes.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { ensureDir } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { command } from "./command.ts";

/** Where that file is. */
export function logPath({ name, log }: { name: string; log?: string }): string {
  return log ?? `/var/log/firedoor/${name}.log`;
}

/** Opens it for appending, which also lets logrotate empty it under a running jail. */
export function openLog(path: string): Descriptor {
  ensureDir(dirname(path), 0o755);
  return open(path, O.WRONLY | O.CREAT | O.APPEND | O.NOFOLLOW | O.NONBLOCK, 0o640);
}

/** Adds a line of our own, if that can be done. A full disk must not keep a jail from stopping. */
export function appendToLog(path: string, message: string): void {
  attempt(() => {
    using log = openLog(path);
    log.write(encode(`${command.name}: ${message}\n`));
  });
}
