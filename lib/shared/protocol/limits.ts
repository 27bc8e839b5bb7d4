/** What a caller may cost. docs/broker.md states these. */
export const LIMITS = {
  /** The data of one frame, in bytes. */
  message: 256 << 10,
  /** The files of one request. Three standard streams may come on top. */
  files: 64,
  connections: 32,
  /** The messages of one connection that may wait for their replies. */
  backlog: 64,
  /** The bytes of all the files that running programs have been handed. */
  staged: 2 * 2 ** 30,
  /** How long a connection may go without a whole request, in milliseconds. */
  idle: 10_000,
  /** Launches per second, for a rule that names no rate. */
  rate: 5,
  /** The programs that run at once. */
  programs: 128,
  /** How many launches may follow from one another. */
  depth: 3,
} as const;
