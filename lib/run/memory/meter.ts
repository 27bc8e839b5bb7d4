// From outside, a user may read neither which pages a sandbox's processes share, nor how full its
// throwaway folders are. So this fixed script stays inside, and runs one tool for each question.
//
// It talks over a socket, which the command cannot reopen through /proc as it could a pipe. A
// question is a word, then any paths, then an empty line. An answer ends with "end STATUS".

import { Failure } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { SYSTEM_PATH } from "../../linux/find_program.ts";
import { attempt } from "../../linux/libc.ts";
import { becomesReadable, whenReady } from "../../linux/poll.ts";
import type { LimitedSandbox } from "./limit.ts";

/** The meter talks on the sandbox's standard output, which is not the command's. */
export const METER_FD = 1;

/** The meter's loop, and the child that waits for the next question. */
export const METER_PROCESSES = 2;

const QUESTIONS = {
  self: "cat /proc/self/stat",
  mounts: "cat /proc/self/mountinfo",
  devices: 'stat -c "%d %n" -- "$@"',
  fileSystems: 'stat -f -c "%S %b %f" -- "$@"',
  tree: 'du -skx -- "$@"',
  processes:
    'grep -saHE "^(RssAnon|RssShmem|VmSwap|VmPTE):|\\) . [0-9]" /proc/[0-9]*/stat /proc/[0-9]*/status',
  shares: 'grep -saHE "^(Pss_Anon|Pss_Shmem|SwapPss):" /proc/[0-9]*/smaps_rollup',
  mappings: 'grep -sahE "^([0-9a-f]+-|Pss:)" "$@"',
};

/** What the meter can be asked. */
export type Question = keyof typeof QUESTIONS;

const HUNG_UP = 99;

const CASES = Object.entries(QUESTIONS).map(([word, tool]) => `${word}) exec ${tool};;`);

const ANSWER_ONE = [
  `read -r question || exit ${HUNG_UP}`,
  'while IFS= read -r path && [ -n "$path" ]; do set -- "$@" "$path"; done',
  `case $question in ${CASES.join(" ")} esac`,
].join("; ");

const LOOP = [
  "set --",
  "cd /",
  `export PATH=${SYSTEM_PATH} LC_ALL=C`,
  "unset LD_PRELOAD LD_LIBRARY_PATH",
  // The child is made ahead of the question, so that it has its place under a limit on processes.
  `while (${ANSWER_ONE}); status=$?; [ $status != ${HUNG_UP} ]; do echo "end $status"; done`,
].join("; ");

const STREAMS = "2>/dev/null 3<&- 4<&- 5<&- 6<&- 7<&- 8<&- 9<&-";

// The meter is left as an orphan, so that the command does not find it among its children.
const SCRIPT = [
  `(exec ${STREAMS}; trap "" HUP INT QUIT TERM USR1 USR2; { ${LOOP}; } <&${METER_FD} &) || exit`,
  `exec "$@" ${METER_FD}>&2`,
].join("; ");

/** The words that start the meter, and then become the program that follows them. */
export const METER_PREFIX: readonly string[] = ["/bin/sh", "-c", SCRIPT, "firedoor-meter"];

const PATIENCE_MS = 10_000;
const CHECK_MS = 100;
const ANSWER_LIMIT = 64 << 20;
const LAST_LINE = /(?:^|\n)end (\d+)\n$/;
const TAIL_LENGTH = 16;
const PARENT_IN_STAT = /\) \S (\d+)/;
const GONE = "the meter in the sandbox was killed, or cannot fork";

/** Up to this status, a tool has only missed a file, such as that of a process which has gone. */
const MISSED_A_FILE = 2;

/** The error for a meter that does not do its job. */
export function meterFailure(cause: string): Failure {
  return new Failure(`cannot measure the command's memory, so it was ended: ${cause}`);
}

/** Our end of the talk with a meter. One question is open at a time. */
export class Meter {
  /** The id of the meter's loop in the sandbox, once `greet` has learnt it. */
  pid: number | undefined;
  readonly #buffer = new Uint8Array(64 << 10);

  constructor(private socket: Descriptor, private sandbox: LimitedSandbox) {}

  /** Waits for more of an answer. The sandbox holds the socket open even if the meter is dead. */
  async #whenAnswering(): Promise<void> {
    for (let waitedMs = 0; waitedMs < PATIENCE_MS; waitedMs += CHECK_MS) {
      const check = new AbortController();
      const timer = setTimeout(() => check.abort(), CHECK_MS);
      await whenReady(this.socket.fd, check.signal);
      clearTimeout(timer);

      if (becomesReadable(this.socket.fd, 0)) return;
      if (this.pid && this.sandbox.hasLost(this.pid)) throw meterFailure(GONE);
    }
    throw meterFailure(`the meter in the sandbox was silent for ${PATIENCE_MS / 1000} s`);
  }

  async #readAnswer(): Promise<{ text: string; status: number }> {
    let text: string = "";
    let tail: string = "";

    while (text.length < ANSWER_LIMIT) {
      await this.#whenAnswering();
      const chunk = decode(attempt(() => this.socket.read(this.#buffer)) ?? new Uint8Array());
      if (chunk === "") throw meterFailure(GONE);
      text += chunk;
      tail = (tail + chunk).slice(-TAIL_LENGTH);

      const last = LAST_LINE.exec(tail);
      if (last) return { text: text.slice(0, -last[0].length), status: Number(last[1]) };
    }
    throw meterFailure("the meter's answer is too long");
  }

  /** What the tool for that question prints. Throws a `Failure` if there is no whole answer. */
  async ask(question: Question, paths: readonly string[] = []): Promise<string> {
    // If the meter is gone, reading will tell.
    attempt(() => this.socket.write(encode([question, ...paths, "\n"].join("\n"))));

    const { text, status } = await this.#readAnswer();
    if (status <= MISSED_A_FILE) return text;

    const [tool] = QUESTIONS[question].split(" ");
    throw meterFailure(`${tool} ended with status ${status} in the sandbox`);
  }

  /** Waits for the meter's first answer, and learns its id. */
  async greet(): Promise<void> {
    const parent = PARENT_IN_STAT.exec(await this.ask("self"));
    if (!parent) throw meterFailure("the sandbox has no /proc");
    this.pid = Number(parent[1]);
  }
}
