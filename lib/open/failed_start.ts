// Tells a viewer that has failed at its start from one that the user has closed, and words the
// cause. watch_start.ts gathers the evidence.

import { printable, quote } from "../failure.ts";

/** A failure after this long is no longer one of the start. */
export const START_SECONDS = 20;
/** A viewer that ends with 0 and a complaint within this time is taken to have shown nothing. */
export const AT_ONCE_SECONDS = 2;
/** Within this time, nobody has seen a window and closed it. */
const UNSEEN_SECONDS = 1;

/** The statuses of a program that somebody has ended: by HUP, INT or TERM. */
const ENDED_ON_PURPOSE = [129, 130, 143];
const MOST_CHARACTERS = 300;

const COLOUR_CODE = /\x1b\[[\d;]*[A-Za-z]/g;
const LINE_END = /[\r\n]+/;
const HAS_WORD = /[A-Za-z]{2}|[^\0-\x7f]/;
const COMPLAINT =
  /error|fail|fatal|cannot|can't|could ?n[o']t|unable|invalid|unknown|not found|no such|denied/i;
/** What toolkits say in a sandbox even when all is well. */
const NOISE = /dconf-|dbind-|Gtk-Message|libEGL|libGL error|MESA|ALSA lib|Fontconfig|javaldx/;
/** What stands before a message of GLib's: `(eog:7): Gtk-WARNING **: 10:00:00.000: `. */
const GLIB_PREFIX = /^.*?[A-Z]+ \*\*: [\d:.]+: /;

/** A viewer whose start is watched. */
export interface Watched {
  name: string;
  /** Whether it is known to open a window, as it was called. */
  opensWindow: boolean;
}

/** How a viewer has ended. */
export interface Ending {
  status: number;
  /** The time since its start. */
  seconds: number;
  /** The end of what it and firejail wrote on stderr. */
  said: string;
}

/** The lines that say something, without decoration. */
function tellingLines(said: string): string[] {
  return said.replace(COLOUR_CODE, "").split(LINE_END)
    .filter((line) => HAS_WORD.test(line) && !NOISE.test(line))
    .map((line) => line.replace(GLIB_PREFIX, "").trim().slice(0, MOST_CHARACTERS));
}

/** One line for the user if that ending is a failed start, else undefined. */
export function describeFailedStart(
  { name, opensWindow }: Watched,
  { status, seconds, said }: Ending,
): string | undefined {
  if (seconds >= START_SECONDS || ENDED_ON_PURPOSE.includes(status)) return undefined;

  const lines = tellingLines(said);
  const complaint = lines.findLast((line) => COMPLAINT.test(line));
  const cause = printable(complaint ?? lines.at(-1) ?? "it gave no reason");
  if (status !== 0) return `${quote(name)} failed with status ${status}: ${cause}`;

  const gaveUp = complaint !== undefined && seconds < AT_ONCE_SECONDS;
  const wasNeverSeen = opensWindow && seconds < UNSEEN_SECONDS;
  return gaveUp || wasNeverSeen ? `${quote(name)} ended at once: ${cause}` : undefined;
}
