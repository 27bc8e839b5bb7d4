import { tell } from "../shared/cli/output.ts";
import { printable } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { O, open } from "../linux/descriptor.ts";
import { attempt } from "../linux/libc.ts";
import type { Tell } from "../shared/staging/stage.ts";

/** The least time between two notifications, in milliseconds. */
const NOTIFICATION_GAP = 5000;

/** Takes a decision. `isQuiet` marks one that no click of the user's waits for. */
export type Log = (line: string, options?: { isQuiet?: boolean }) => void;

/** Appends each decision to a file, with its time. */
export function logToFile(path: string): Tell {
  const file = open(path, O.WRONLY | O.CREAT | O.APPEND);
  return (line) => {
    // A full disk is no reason to stop serving.
    attempt(() => file.write(encode(`${new Date().toISOString()} ${printable(line)}\n`)));
  };
}

/**
 * Writes each decision to stderr. On a desktop, a refusal is also a notification: the click would
 * seem to do nothing.
 */
export function logToUser({ name }: { name: string }): Log {
  let quietUntil: number = 0;
  return (line, { isQuiet = false } = {}) => {
    const isAllowed = line.endsWith(": allowed");
    const notifies = !isAllowed && !isQuiet && performance.now() >= quietUntil;
    if (notifies) quietUntil = performance.now() + NOTIFICATION_GAP;
    tell({ name, notifies }, line);
  };
}
