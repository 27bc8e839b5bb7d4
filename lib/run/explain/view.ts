// What a run's sandbox has of the files outside, and how a path is written for the user.

import { resolve } from "@std/path/posix";
import { SYSTEM_FOLDERS, VIRTUAL_FOLDERS } from "../../firejail/grants.ts";
import type { Host } from "../../firejail/host.ts";
import { isWithin, isWithinAny, realPath } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { environment } from "../../linux/self.ts";
import { shellQuote } from "../../shared/cli/shell_quote.ts";
import type { Driver } from "../drivers/driver.ts";
import type { OtherUser } from "../jobs/other_user.ts";
import type { Policy } from "../policy.ts";

/** A run, as far as it takes to tell what it could not reach. */
export interface View {
  policy: Policy;
  driver: Driver;
  /** Its `user` is the one that the command runs as. */
  host: Host;
  /** Whom the command runs as, if not as the caller. Files are looked at with their rights. */
  user: OtherUser | undefined;
  /** The command's arguments, without the program. */
  args: readonly string[];
  /** The real paths that are granted. */
  read: readonly string[];
  write: readonly string[];
  /** The symlinks that it has besides. */
  links?: readonly string[];
  /** The fresh folder, unless the policy names one to work in. */
  workDir: string | undefined;
}

/** Whether the sandbox has what is outside at that real path, or its own /dev, /proc or /sys. */
export function isShown(path: string, { read, write }: View): boolean {
  return [SYSTEM_FOLDERS, VIRTUAL_FOLDERS, read, write].some((some) => isWithinAny(path, some));
}

/** Whether the sandbox can write at that real path. The deepest grant holds. */
export function isWritable(path: string, { read, write }: View): boolean {
  const isOverruled = (folder: string) =>
    read.some((inner) => inner !== folder && isWithin(inner, folder) && isWithin(path, inner));
  return write.some((folder) => isWithin(path, folder) && !isOverruled(folder));
}

/** The folder that the user meant relative paths to start from; undefined if it is gone. */
export function meantFolder({ cwd = "." }: Policy): string | undefined {
  return attempt(() => realPath(cwd));
}

/** The words that may be paths: each argument, and the value in one such as `--out=FILE`. */
export function pathWords(args: readonly string[]): string[] {
  const values = args.map((word) => word.slice(word.indexOf("=") + 1));
  const mayBePath = (word: string) => word !== "" && word.length < 1000 && !word.startsWith("-");
  return [...new Set([...args, ...values])].filter(mayBePath);
}

/** Those words as absolute paths. */
export function namedPaths({ args, policy }: Pick<View, "args" | "policy">): string[] {
  const folder = meantFolder(policy) ?? "/";
  return pathWords(args).map((word) => resolve(folder, word));
}

/** Writes a word as the user would type it: quoted for a shell, and with `~` for their home. */
export function typed(word: string): string {
  const { HOME: home } = environment();
  if (!home?.startsWith("/") || home.endsWith("/") || !isWithin(word, home)) {
    return shellQuote(word);
  }
  return word === home ? "~" : `~/${shellQuote(word.slice(home.length + 1))}`;
}
