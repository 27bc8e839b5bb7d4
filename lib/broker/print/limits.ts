/** What printing may cost. docs/printing.md states these. Sizes are in bytes. */
export const PRINT_LIMITS = {
  /** The first line and the fields of an HTTP message. */
  head: 8 << 10,
  /** The IPP message of a request, without its document. */
  request: 64 << 10,
  /** All the documents of one job. */
  job: 2 ** 30,
  /** An answer of the print server, or a PPD. */
  answer: 8 << 20,
  /** The jobs of one sandbox. */
  jobs: 1000,
  /** How long a job takes further documents, in milliseconds. */
  openJob: 15 * 60_000,
  /** How long the print server may take to connect or to answer, in milliseconds. */
  patience: 50_000,
} as const;
