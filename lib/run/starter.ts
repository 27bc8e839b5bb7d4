// The first program in the sandbox. Firejail writes its own messages to the streams that it gives its program, and
// fails with a status that a program may have too. So the command's streams come on other descriptors, and this fixed
// script moves them into place and reports on one more. The command is its arguments, which no shell parses.

/** The descriptors that the starter gets. A shell can name only one digit. */
export const STARTER_FDS = { stdin: 3, stdout: 4, stderr: 5, report: 6 } as const;

const SCRIPT = [
  'cd -P -- "$1" || exit',
  "shift",
  "unset OLDPWD",
  // Signals for the command go to every process. A trap, unlike ignoring them, is not inherited.
  "trap : HUP INT QUIT TERM USR1 USR2",
  "exec 2>&6",
  // The command's own process reports, so that a signal sent upon the report finds it. The report fails if the caller
  // has died before its watchdog was up.
  '(echo started >&6 && exec "$@" <&3 >&4 2>&5 3<&- 4>&- 5>&- 6>&-)',
  'echo "status $?" >&6',
].join("; ");

/** The processes that a sandbox has besides the command's: firejail's first, and the starter. */
export const OVERHEAD = 2;

/** The command that runs `command` in `cwd`. */
export function starterCommand(cwd: string, command: readonly string[]): string[] {
  return ["/bin/sh", "-c", SCRIPT, "firedoor-run", cwd, ...command];
}

/** Whether the report says that the sandbox stands. */
export function hasStarted(report: string): boolean {
  return report.startsWith("started\n");
}

/** How the command has ended, once the report says so. */
export function endOf(report: string): { status: number; isSignal: boolean } | undefined {
  const [, before, digits] = /(?:^|\n)(.*)\nstatus (\d+)\n$/.exec(report) ?? [];
  if (digits === undefined) return undefined;
  // A shell names the signal that has ended a command, except for these two.
  const [INT, PIPE] = [130, 141];
  const status = Number(digits);
  return {
    status,
    isSignal: status > 128 && (before !== "started" || status === INT || status === PIPE),
  };
}
