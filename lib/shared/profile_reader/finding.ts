/** What is wrong with a line. */
export interface Problem {
  /**
   * - `refused`: firejail refuses the profile.
   * - `ineffective`: a protection silently does not hold.
   * - `rule`: the broker refuses a `#firedoor` line.
   * - `advice`: the line is harmless.
   */
  kind: "refused" | "ineffective" | "rule" | "advice";
  message: string;
  /** The corrected line, where there is one. */
  fix?: string;
}

/** A problem, and where it is. */
export interface Finding extends Problem {
  file: string;
  line: number;
  severity: "error" | "warning";
}

/** Makes a problem of one kind: `refused`, `ineffective` or `advice`. */
export type ProblemMaker = (message: string, fix?: string) => Problem;

/** A line that makes firejail refuse the profile. */
export function refused(message: string, fix?: string): Problem {
  return { kind: "refused", message, fix };
}

/** A line that firejail takes, and that does not protect as it seems to. */
export function ineffective(message: string, fix?: string): Problem {
  return { kind: "ineffective", message, fix };
}

/** A line that is harmless, and not what its writer meant. */
export function advice(message: string, fix?: string): Problem {
  return { kind: "advice", message, fix };
}

/** Places a problem. */
export function finding(
  { file, number }: { file: string; number: number },
  problem: Problem,
): Finding {
  const severity = problem.kind === "advice" ? "warning" : "error";
  return { file, line: number, severity, ...problem };
}

/** A finding's message, with its corrected line. */
export function describeProblem({ message, fix }: Problem): string {
  return fix === undefined ? message : `${message}; write: ${fix}`;
}
