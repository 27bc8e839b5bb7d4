/** Something that a command tried and its sandbox did not allow. */
export interface Blocked {
  /** `work` is the use of relative paths, which were meant for the caller's folder. */
  access: "read" | "write" | "work" | "connect";
  /** A real path, or `HOST:PORT`. The command chose it, so it may hold any character. */
  target: string;
  /** The arguments of `firedoor-run` that would allow it; none if that is not advised. */
  options: string[];
  /** Whether it is a secret, or a folder that holds some. */
  secret: boolean;
  /** Why there are no options, or what else to know. */
  remark?: string;
}

/** What a run has to say about its walls. */
export interface Findings {
  /** What it wrote that was thrown away: names in its fresh working directory, and whole paths. */
  discarded: string[];
  /** With `explain`: what it tried that would have worked outside. */
  blocked?: Blocked[];
  /** With `explain`: whether there was more, or a process could not be watched. */
  blockedTruncated?: boolean;
}
