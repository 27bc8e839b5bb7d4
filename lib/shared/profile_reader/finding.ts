/** What is wrong with a line. */
export interface Problem {
  /** Firejail `refused` the profile; a protection is silently `ineffective`; the broker refuses a `rule`; or `advice`. */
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
  return {
    file,
    line: number,
    severity: problem.kind === "advice" ? "warning" : "error",
    ...problem,
  };
}

/** A finding's message, with its corrected line. */
export function describeProblem({ message, fix }: Problem): string {
  return fix === undefined ? message : `${message}; write: ${fix}`;
}
