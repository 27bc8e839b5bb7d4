// The first program in the sandbox. Firejail writes its own messages to the streams that it gives
// its program, and fails with a status that a program may have too. So the command's streams come
// on other descriptors, and this fixed script moves them into place and reports on one more. The
// command is its arguments, which no shell parses.
//
// The report is the line "started", then what the shell says of a signal that ends the command
// (such as "Killed"), then "status N".

/** The descriptors that the starter gets. A shell can name only one digit. */
export const STARTER_FDS = { stdin: 3, stdout: 4, stderr: 5, report: 6 } as const;

/** Where the starter lists the files in the places that it is to search. See explain/notes.ts. */
export const NOTES_FD = 8;

const SCRIPT = [
  'cd -P -- "$1" || exit',
  "shift",
  "unset OLDPWD",
  // Signals for the command go to every process. A trap, unlike ignoring them, is not inherited.
  "trap : HUP INT QUIT TERM USR1 USR2",
  "exec 2>&6",
  // The command's own process reports, so that a signal sent upon the report finds it. The report
  // fails if the caller has died before its watchdog was up.
  '(shift; echo started >&6 && exec "$@" <&3 >&4 2>&5 3<&- 4>&- 5>&- 6>&- 8>&- 9>&-)',
  'set -- "$1" "$?"',
  // If what the command has left takes up every process, the search ends the shell.
  `trap 'echo "status $2" >&6' EXIT`,
  // The places are separated by colons. Another file system among them is a grant.
  "set -f; IFS=:",
  '[ "$1" = - ] || { command -p find $1 -xdev -type f -print0; } 2>/dev/null >&8',
].join("; ");

const LAST_TWO_LINES = /(?:^|\n)(?<lineBefore>.*)\nstatus (?<digits>\d+)\n$/;

/** For a command that a signal has ended, a shell's status is this plus the signal's number. */
export const SIGNAL_BASE = 128;

/** The statuses for INT and PIPE, the two signals of which a shell says nothing. */
const UNNAMED_SIGNALS: readonly number[] = [130, 141];

/** How a command has ended. */
export interface Ending {
  /** As a shell has it. */
  status: number;
  /** Whether the status stands for a signal, and is not one that the command exited with. */
  isSignal: boolean;
}

/** The processes that a sandbox has besides the command's: firejail's first, and the starter. */
export const EXTRA_PROCESSES = 2;

/** The command that runs `command` in `cwd`, and then lists the files in `places`. */
export function starterCommand(
  cwd: string,
  command: readonly string[],
  places: readonly string[] = [],
): string[] {
  // Firejail takes no empty argument.
  const list = places.length > 0 ? places.join(":") : "-";
  return ["/bin/sh", "-c", SCRIPT, "firedoor-run", cwd, list, ...command];
}

/** Whether the report says that the sandbox stands. */
export function hasStarted(report: string): boolean {
  return report.startsWith("started\n");
}

/** How the command has ended, once the report says so. */
export function endingOf(report: string): Ending | undefined {
  const lines = LAST_TWO_LINES.exec(report)?.groups;
  if (!lines) return undefined;

  const status = Number(lines.digits);
  const namesSignal = lines.lineBefore !== "started";
  const isSignal = status > SIGNAL_BASE && (namesSignal || UNNAMED_SIGNALS.includes(status));
  return { status, isSignal };
}
