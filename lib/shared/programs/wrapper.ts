// A wrapper is a file on PATH, named as a program, whose first line hands the call to a command of
// firedoor.

import { envQuote } from "../../firejail/pack_command.ts";
import { readText } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { stat } from "../../linux/stat.ts";

/**
 * The first argument of a command that a wrapper has called. The wrapper's path follows, then the
 * user's arguments.
 */
export const WRAPPER_FLAG = "--as-wrapper";

const MARK = "# Written by firedoor-mime wrap.";
const REPLACED = "# It stands in for a link to ";

/** A file of this size or more is no wrapper, and is not read. */
const SIZE_LIMIT = 2048;

/**
 * The text of a wrapper that calls `command`. `replaced` is the target of the symlink whose place
 * it takes.
 */
export function wrapperText(command: string, replaced: string | undefined): string {
  const lines = [
    `#!/usr/bin/env -S ${envQuote(command)} ${WRAPPER_FLAG}`,
    `${MARK} "firedoor-mime unwrap" removes it.`,
  ];
  if (replaced !== undefined) lines.push(REPLACED + JSON.stringify(replaced));

  return `${lines.join("\n")}\n`;
}

/** Undefined if `path` is no wrapper. */
function wrapperLines(path: string): string[] | undefined {
  const file = stat(path);
  if (file?.kind !== "file" || file.size >= SIZE_LIMIT) return undefined;

  const lines = attempt(() => readText(path))?.split("\n");
  return lines?.[1]?.startsWith(MARK) ? lines : undefined;
}

/** Whether `path` is a wrapper. */
export function isWrapper(path: string): boolean {
  return wrapperLines(path) !== undefined;
}

/** The target of the symlink whose place a wrapper has taken. */
export function replacedLink(path: string): string | undefined {
  const line = wrapperLines(path)?.[2];
  return line?.startsWith(REPLACED) ? JSON.parse(line.slice(REPLACED.length)) : undefined;
}
