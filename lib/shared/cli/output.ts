import { Failure, printable } from "../../failure.ts";
import { encode } from "../../linux/bytes.ts";
import { findProgram } from "../../linux/find_program.ts";
import { attempt } from "../../linux/libc.ts";
import { spawnAndForget } from "../../linux/process.ts";
import { environment } from "../../linux/self.ts";

function write(stream: typeof Deno.stdout | typeof Deno.stderr, text: string): void {
  try {
    let rest = encode(text);
    while (rest.length > 0) rest = rest.subarray(stream.writeSync(rest));
  } catch (error) {
    // A reader that has left, as `head` does, is no failure. Nor may a closed terminal stop a
    // clean-up.
    if (stream === Deno.stdout && !(error instanceof Deno.errors.BrokenPipe)) throw error;
  }
}

/** Writes a line to stdout. */
export function print(text: string): void {
  write(Deno.stdout, text + "\n");
}

/** Writes bytes as they are, without holding up timers. Gives false if the reader has left. */
export async function pass(bytes: Uint8Array, stream: "stdout" | "stderr"): Promise<boolean> {
  try {
    while (bytes.length > 0) bytes = bytes.subarray(await Deno[stream].write(bytes));
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) return false;
    throw error;
  }
}

// A notification's body is markup, and notify-send expands backslash escapes in it.
const BODY_ESCAPES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  "\\": "\\\\",
};

/** The program that shows notifications, if there is one and a desktop. */
function findNotifier(): string | undefined {
  const env = environment();
  return env.DISPLAY || env.WAYLAND_DISPLAY ? findProgram("notify-send") : undefined;
}

/** Whether stderr is no terminal, and a notification can reach the user in its place. */
export function needsNotifications(): boolean {
  return !Deno.stderr.isTerminal() && findNotifier() !== undefined;
}

/** Shows one line as a notification, if that can be done. */
export function notify(title: string, line: string): void {
  const notifier = findNotifier();
  if (!notifier) return;

  const body = line.replace(/[&<>\\]/g, (character) => BODY_ESCAPES[character]);
  const argv = [notifier, "--icon=dialog-warning", "--", title, body];
  attempt(() => spawnAndForget({ argv, env: environment() }));
}

/**
 * Tells the user one line: on stderr and, for a desktop command without a terminal, as a
 * notification.
 */
export function tell(
  { name, notifies }: { name: string; notifies?: boolean },
  message: string,
): void {
  const line = printable(message);
  write(Deno.stderr, `${name}: ${line}\n`);
  if (notifies && !Deno.stderr.isTerminal()) notify(name, line);
}

/** A failure that the last lines of another program explain. */
export class FailureWithOutput extends Failure {
  readonly lines: readonly string[];

  constructor(message: string, lines: readonly string[]) {
    super(message);
    this.lines = lines;
  }
}

/** Writes another program's lines to stderr, marked so that none can pass for ours. */
export function showOutput(lines: readonly string[]): void {
  for (const line of lines) write(Deno.stderr, `  | ${printable(line.replaceAll("\t", " "))}\n`);
}

const COLOUR_CODES = { red: 31, green: 32, yellow: 33 };
const CLEAR_TO_END = "\x1b[K";

/** Colours text for stdout, if that is a terminal and `NO_COLOR` is not set. */
export function paint(colour: "red" | "green" | "yellow", text: string): string {
  if (environment().NO_COLOR || !Deno.stdout.isTerminal()) return text;
  return `\x1b[${COLOUR_CODES[colour]}m${text}\x1b[0m`;
}

/**
 * A line of progress on a terminal. It appears once the work has taken a second, and goes when
 * disposed.
 */
export function progress(): Disposable & { show(text: string): void } {
  let due = performance.now() + 1000;
  let shown = false;
  return {
    show(text) {
      if (performance.now() < due || !Deno.stderr.isTerminal()) return;
      write(Deno.stderr, `\r${printable(text)}${CLEAR_TO_END}`);
      due = performance.now() + 100;
      shown = true;
    },
    [Symbol.dispose]() {
      if (shown) write(Deno.stderr, `\r${CLEAR_TO_END}`);
    },
  };
}
